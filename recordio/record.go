package recordio

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"time"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/recordio/internal/block"
)

// Record is what a [Reader] yields.
type Record struct {
	// Data is valid until the reader goes on. Clone it to keep it.
	Data []byte
	ID   ID
	// Offset is where the record's block starts in the file.
	Offset int64
	// Time is when the producer sent the block. It is zero in format 1.
	Time time.Time
}

// ID is a record's identity. Every copy of the record has the same one.
type ID struct {
	Producer ProducerID
	// Sequence counts the producer's records, from 0.
	Sequence uint64
}

// String returns "PRODUCER:SEQUENCE".
func (id ID) String() string { return fmt.Sprintf("%v:%d", id.Producer, id.Sequence) }

// ProducerID names one sequence of records.
type ProducerID [16]byte

// String returns 32 hex digits.
func (p ProducerID) String() string { return hex.EncodeToString(p[:]) }

func randomProducer() (p ProducerID) {
	rand.Read(p[:])
	return p
}

// namedProducer depends on the file, so that the same name in tomorrow's file is another producer.
func namedProducer(name string, creationID uint64) ProducerID {
	sum := sha256.Sum256(append(binary.BigEndian.AppendUint64(nil, creationID), name...))
	return ProducerID(sum[:16])
}

var (
	// ErrConflict means that a file holds other records under a producer's name.
	ErrConflict = errors.New("the file holds different records from this producer")
	// ErrMissing means that a producer's sequence has a gap: a part of the file was cut out or zeroed.
	ErrMissing = errors.New("records are missing")
	// ErrNotRecords means that a file starts with something other than records or padding.
	ErrNotRecords = fault.Errorf(fault.Invalid, "it is not a record file")
)

// DamageError is a part of a file that is neither sound records nor padding.
type DamageError struct {
	// Start and End are byte offsets; End is the first that is not damaged.
	Start, End int64
	cause      error
}

func (e *DamageError) Error() string {
	return fmt.Sprintf("bytes %d to %d are damaged: %v", e.Start, e.End-1, e.cause)
}

// Detect reports whether a file that starts with head holds records. Give it
// 128 bytes past any leading zeros, or the whole file if that is shorter.
func Detect(head []byte) bool { return block.Detect(head) }

func checkSize(record []byte, limit int) error {
	if len(record) > limit {
		return fault.Errorf(fault.TooLarge, "a record of %d bytes is over the limit of %d bytes", len(record), limit)
	}
	return nil
}
