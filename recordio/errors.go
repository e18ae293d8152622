package recordio

import (
	"errors"
	"fmt"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/recordio/internal/topic"
)

var (
	// ErrConflict means that a file or a topic holds other records under a producer's name.
	ErrConflict = errors.New("the file holds different records from this producer")
	// ErrMissing means that a producer's sequence has a gap: a part of the file was cut out or zeroed.
	ErrMissing = errors.New("records are missing")
	// ErrNotRecords means that a file starts with something other than records or padding.
	ErrNotRecords = fault.Errorf(fault.Invalid, "it is not a record file")
	// ErrNotTopic means that a path leads to a file, or to a directory that is no topic.
	ErrNotTopic = topic.ErrNotTopic
	// ErrTakenOver means that a producer's or a consumer's name has another owner now.
	ErrTakenOver = topic.ErrTakenOver
)

// DamageError is a part of a file that is neither sound records nor padding.
type DamageError struct {
	// Start and End are byte offsets; End is the first that is not damaged.
	Start, End int64
	segment    string // of a topic, in which they count
	cause      error
}

func (e *DamageError) Error() string {
	switch {
	case e.Start == e.End: // a whole segment is missing
		return e.cause.Error()
	case e.segment != "":
		return fmt.Sprintf("bytes %d to %d of %s are damaged: %v", e.Start, e.End-1, e.segment, e.cause)
	}
	return fmt.Sprintf("bytes %d to %d are damaged: %v", e.Start, e.End-1, e.cause)
}

// GapError means that [AppenderConfig.Start] lies past the records that a name holds.
type GapError struct {
	// Next is how many it holds.
	Next uint64
}

func (e *GapError) Error() string {
	return fmt.Sprintf("there would be a gap: the producer's next sequence number is %d", e.Next)
}

// ExpiredError means that records of a topic expired before a reader got to them.
type ExpiredError struct {
	// Missed is how many.
	Missed int64
}

func (e *ExpiredError) Error() string {
	if e.Missed == 1 {
		return "1 record expired before it was read"
	}
	return fmt.Sprintf("%d records expired before they were read", e.Missed)
}
