package recordio

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"iter"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/block"
	"github.com/gfskit/gfskit/internal/fault"
)

// ReaderConfig says what a [Reader] reads. The zero value is all there is.
type ReaderConfig struct {
	// Split, if set, is the only part of a file to read.
	Split *Split
	// After resumes a reader of the same file, split or topic, or of a copy.
	After Cursor
	// Salvage, if set, is told of each damaged range, which is then skipped.
	// Otherwise damage ends the reading with a [*DamageError].
	Salvage func(*DamageError)
	// AwaitFile makes [OpenReader] wait for a file or topic that does not exist
	// yet, so that a consumer can start before its producers.
	AwaitFile bool

	// Since starts a topic at its first record of that time or later, and Until
	// ends it where Since would start. So adjoining spans have each record once.
	Since, Until time.Time
	// Last starts that many records before the end, and FromEnd at the end. In a
	// record file they cost a pass over it. At most one of Since, Last and FromEnd
	// may be set, and it counts only while After is zero.
	Last    int64
	FromEnd bool
	// SkipExpired, if set, is told of records that expired before they were read.
	// Otherwise that ends the reading with an [*ExpiredError].
	SkipExpired func(*ExpiredError)
}

func (c *ReaderConfig) check() error {
	starts := 0
	for _, set := range []bool{!c.Since.IsZero(), c.Last != 0, c.FromEnd} {
		if set {
			starts++
		}
	}
	switch {
	case starts > 1:
		return fault.Errorf(fault.Invalid, "a reader can start at a time, at the last records or at the end, but at only one of them")
	case c.Last < 0:
		return fault.Errorf(fault.Invalid, "the number of last records cannot be negative")
	}
	return nil
}

// Stats counts what a reader has passed over.
type Stats struct {
	Duplicates                  int64 // records
	DamagedRanges, DamagedBytes int64
	// Missing counts the records that salvage is known to have lost, since later
	// ones of their producers were found.
	Missing int64
}

// Reader yields each record of a file or a topic once, in the order in which
// they are stored. It is for one goroutine. It holds one block, and for a record
// file a number for each producer.
type Reader struct {
	source source
	path   string // empty for a stream
	err    error  // the first

	current block.Block
	rest    block.Batch // of current
}

// source is a [stream], a [fileSource] or a [topicSource].
type source interface {
	// next returns a block and those of its records that are to be yielded, or io.EOF.
	next() (block.Block, block.Batch, error)
	// count passes over what next would return.
	count() (int64, error)
	// cursor returns the place that is unread records before the end of the last block.
	cursor(unread int) Cursor
	stats() Stats
	wait(ctx context.Context) error
	close() error
}

// NewReader reads a stream from its start. To reach a split or a cursor it
// seeks if it can, and otherwise reads up to it.
func NewReader(r io.Reader, cfg ReaderConfig) *Reader {
	s := newStream(r, cfg)
	return &Reader{source: s, err: s.position()}
}

// All yields the records up to the end. An error is the last thing that it
// yields. If the loop is left early, the next call goes on from there.
func (r *Reader) All() iter.Seq2[Record, error] {
	return func(yield func(Record, error) bool) {
		for {
			record := Record{ID: ID{Producer: r.current.Producer}, Offset: r.current.Offset}
			if r.current.Time != 0 {
				record.Time = time.Unix(0, r.current.Time)
			}
			for r.rest.Count > 0 {
				record.ID.Sequence = r.rest.First
				record.Data = r.rest.Pop()
				if !yield(record, nil) {
					return
				}
			}
			if err := r.advance(); errors.Is(err, io.EOF) {
				return
			} else if err != nil {
				yield(Record{}, err)
				return
			}
		}
	}
}

func (r *Reader) advance() (err error) {
	if r.err != nil {
		return r.err
	}
	r.current, r.rest, err = r.source.next()
	if errors.Is(err, io.EOF) {
		return err
	}
	return r.fail(err)
}

// fail makes an error final.
func (r *Reader) fail(err error) error {
	if r.err = err; r.path != "" {
		r.err = withPath("read", r.path, err)
	}
	return r.err
}

// Count passes over the records that All would yield, and returns how many there
// are. In a topic it reads a few MiB at most, and so does not look for damage.
func (r *Reader) Count() (int64, error) {
	if r.err != nil {
		return 0, r.err
	}
	unread := int64(r.rest.Count)
	r.rest = block.Batch{}
	n, err := r.source.count()
	return unread + n, r.fail(err)
}

// Cursor returns the place after the last record that was yielded. It can be called
// inside the loop. For a record file it takes time in proportion to the producers.
func (r *Reader) Cursor() Cursor { return r.source.cursor(r.rest.Count) }

// Stats returns the counts so far.
func (r *Reader) Stats() Stats { return r.source.stats() }

// Wait blocks until the file or the topic has grown, so that All may have more to
// read. It waits at the server, and through the failure of any. If ctx ends first,
// the reader stays usable. If no more can come, since a file is final or
// [ReaderConfig.Until] has been reached, the error matches [gfs.ErrFinal].
func (r *Reader) Wait(ctx context.Context) error { return r.source.wait(ctx) }

// Follow is All and Wait in turn. It ends once no more can come, and otherwise
// only with an error, such as that of its context.
func (r *Reader) Follow() iter.Seq2[Record, error] {
	return func(yield func(Record, error) bool) {
		for {
			for record, err := range r.All() {
				if !yield(record, err) || err != nil {
					return
				}
			}
			if err := r.Wait(context.Background()); err != nil { // the reader's own still applies
				if !errors.Is(err, gfs.ErrFinal) {
					yield(Record{}, err)
				}
				return
			}
		}
	}
}

// Close closes what [OpenReader] opened. It leaves alone a stream that was given to [NewReader].
func (r *Reader) Close() error { return r.source.close() }

// withPath names the file in an error that does not yet.
func withPath(op, path string, err error) error {
	if _, named := errors.AsType[*fs.PathError](err); named || err == nil {
		return err
	}
	return &fs.PathError{Op: op, Path: path, Err: err}
}
