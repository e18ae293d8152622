package recordio

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"maps"
	"math"
	"time"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/recordio/internal/block"
)

// ReaderConfig says what a [Reader] reads. The zero value is the whole file.
type ReaderConfig struct {
	// Split, if set, is the only part to read.
	Split *Split
	// After resumes a reader of the same file or split, or of a copy.
	After Cursor
	// Salvage, if set, is told of each damaged range, which is then skipped.
	// Otherwise damage ends the reading with a [*DamageError].
	Salvage func(*DamageError)
	// AwaitFile makes [OpenReader] wait for a file that does not exist yet, so that
	// a consumer can start before its producers.
	AwaitFile bool
	// Since, Last and FromEnd say where to start if After is zero; at most one may be set. Until is where Since would start.
	// Times need a topic. Last and FromEnd take a record file in a cluster too, at the cost of a pass over it.
	Since, Until time.Time
	Last         int64
	FromEnd      bool
	// SkipExpired, if set, is told of records that expired unread. Otherwise they end the reading with that error.
	SkipExpired func(*ExpiredError)
}

// Stats counts what a reader has passed over.
type Stats struct {
	Duplicates                  int64 // records
	DamagedRanges, DamagedBytes int64
	// Missing counts the records that salvage is known to have lost, since later
	// ones of their producers were found.
	Missing int64
}

// Reader yields each record of a file once, in the file's order. It is for one
// goroutine. It holds one block, and a number for each producer.
type Reader struct {
	source  io.Reader
	file    *clusterFile // the source, if it is in a cluster
	cfg     ReaderConfig
	only    *ProducerID
	scanner *block.Scanner // nil until the first read
	err     error          // the first

	marks   Marks
	current block.Block // the last that gave a record
	rest    block.Batch // of current
	stats   Stats
}

// NewReader reads a stream from its start. To reach a split or a cursor it
// seeks if it can, and otherwise reads up to it.
func NewReader(r io.Reader, cfg ReaderConfig) *Reader {
	reader := &Reader{source: r, cfg: cfg, marks: Marks{}}
	if cfg.Split != nil {
		maps.Copy(reader.marks, cfg.Split.Before)
	}
	maps.Copy(reader.marks, cfg.After.marks)
	return reader
}

// All yields the records up to the end of the file. An error is the last thing
// that it yields. If the loop is left early, the next call goes on from there.
func (r *Reader) All() iter.Seq2[Record, error] {
	return func(yield func(Record, error) bool) {
		for {
			producer, offset := ProducerID(r.current.Producer), r.current.Offset
			for r.rest.Count > 0 {
				id := ID{producer, r.rest.First}
				if !yield(Record{r.rest.Pop(), id, offset, time.Time{}}, nil) {
					return
				}
			}
			if err := r.advance(true); errors.Is(err, io.EOF) {
				return
			} else if err != nil {
				yield(Record{}, err)
				return
			}
		}
	}
}

// Stats returns the counts so far.
func (r *Reader) Stats() Stats { return r.stats }

// skim takes in the marks up to the end of the file, without decoding a record.
func (r *Reader) skim() (err error) {
	for err == nil {
		err = r.advance(false)
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// advance takes in one block, or passes one damaged range.
func (r *Reader) advance(decode bool) error {
	if r.err != nil {
		return r.err
	}
	err := r.nextBlock(decode)
	if damage, ok := errors.AsType[*block.DamageError](err); ok {
		err = r.damaged(&DamageError{damage.Start, damage.End, damage.Cause})
	}
	if err == nil || errors.Is(err, io.EOF) {
		return err
	}
	if r.err = err; r.file != nil {
		r.err = withPath("read", r.file.path, err)
	}
	return r.err
}

func (r *Reader) damaged(damage *DamageError) error {
	if r.cfg.Salvage == nil {
		return damage
	}
	r.stats.DamagedRanges++
	r.stats.DamagedBytes += damage.End - damage.Start
	r.cfg.Salvage(damage)
	return nil
}

var errForeignCursor = fault.Errorf(fault.Invalid, "the cursor is from another file")

func (r *Reader) nextBlock(decode bool) error {
	resuming := r.scanner == nil && r.cfg.After.marks != nil
	if r.scanner == nil {
		if err := r.start(); err != nil {
			return err
		}
	}
	from := r.scanner.Offset()
	b, err := r.scanner.Next()
	if _, damage := errors.AsType[*block.DamageError](err); resuming {
		if errors.Is(err, io.EOF) || damage || err == nil && (b.Offset != from || b.Sum != r.cfg.After.sum) {
			return errForeignCursor
		}
	}
	if err != nil || r.only != nil && *r.only != b.Producer {
		return err
	}
	next := r.marks[b.Producer]
	if b.First > next {
		// A producer sends a block only once the one before is stored.
		if r.cfg.Salvage == nil {
			return fmt.Errorf("%w: records %d to %d of producer %v should precede byte %d", ErrMissing, next, b.First-1, ProducerID(b.Producer), b.Offset)
		}
		r.stats.Missing += int64(b.First - next)
	}
	seen := int(min(max(next, b.First), b.Next()) - b.First)
	if !resuming {
		r.stats.Duplicates += int64(seen)
	}
	if seen == b.Count {
		return nil
	}
	if decode {
		if r.rest, err = r.scanner.Records(&b); err != nil {
			return err
		}
		for range seen {
			r.rest.Pop()
		}
	}
	r.current, r.marks[b.Producer] = b, b.Next()
	return nil
}

func (r *Reader) start() error {
	start, end := int64(0), int64(math.MaxInt64)
	if r.cfg.Split != nil {
		start, end = r.cfg.Split.Start, r.cfg.Split.End
	}
	adrift := start > 0
	if r.cfg.After.marks != nil {
		start, adrift = r.cfg.After.offset, false
	}
	r.scanner = block.NewScanner(r.source, start, end, adrift)
	if start == 0 {
		return nil
	}
	if seeker, ok := r.source.(io.Seeker); ok {
		if _, err := seeker.Seek(start, io.SeekStart); err == nil {
			return nil
		} // a pipe is an *os.File too
	}
	if _, err := io.CopyN(io.Discard, r.source, start); !errors.Is(err, io.EOF) {
		return err
	}
	return nil
}

// withPath names the file in an error that does not yet.
func withPath(op, path string, err error) error {
	if _, named := errors.AsType[*fs.PathError](err); named || err == nil {
		return err
	}
	return &fs.PathError{Op: op, Path: path, Err: err}
}
