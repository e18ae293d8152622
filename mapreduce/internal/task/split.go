package task

import (
	"errors"
	"io"
	"iter"
	"math"
	"os"

	"github.com/gfskit/gfskit/mapreduce/internal/content"
	"github.com/gfskit/gfskit/mapreduce/internal/text"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
	"github.com/gfskit/gfskit/recordio"
)

// A Split is a segment as a format sees it: decompressed, and open to be read in any way, any number of times.
type Split struct {
	*source
	attempt *Attempt
	closers []func()
}

func (s *Split) use(read func(*Split) error) error {
	defer func() {
		for _, closer := range s.closers {
			closer()
		}
	}()
	return read(s)
}

// End is the offset after the split's last byte. A compressed file's is not known.
func (s *Split) End() int64 {
	if content.Compressed(s.head) {
		return math.MaxInt64
	}
	return s.Offset + s.Length
}

// Locate says where the next record lies, by either its offset or its line.
func (s *Split) Locate(offset, line int64) { s.attempt.locate(offset, line) }

func (s *source) read(use func(*content.Content) error) error {
	return content.Read(s.unpadded, s.head, s.Offset, use)
}

// Head returns the file's first bytes.
func (s *Split) Head() (head []byte, err error) {
	err = s.read(func(c *content.Content) error {
		head = c.Head
		return nil
	})
	return head, err
}

// Lines passes the split's lines to yield, a record being one line.
func (s *Split) Lines(raw bool, yield func(string) error) error {
	at := &s.attempt.at
	return s.lines(s.source, raw, &at.Record, func(line string, offset int64) error {
		s.Locate(offset, at.Line)
		err := yield(line)
		at.located = err != nil
		return err
	})
}

// lines keeps *id at the record that yield is given.
func (s *Split) lines(from *source, raw bool, id *recordio.ID, yield text.LineFunc) (err error) {
	opts := text.Options{Raw: raw, Found: !s.File.Explicit, Warn: s.attempt.Warn}
	if name := s.attempt.Program.Encoding; name != "" && !s.File.Intermediate {
		if opts.Encoding, err = text.LookupEncoding(name); err != nil {
			return err
		}
	}
	return from.read(func(c *content.Content) error {
		if records, err := from.holdsRecords(c); err != nil {
			return err
		} else if !records {
			return text.ReadLines(c, from.Offset, from.Length, opts, yield)
		}
		decode := text.RecordsAsLines(opts, yield)
		return from.readRecords(c, func(r recordio.Record) error {
			*id = r.ID
			return decode(string(r.Data), r.Offset)
		})
	})
}

// Records passes the split's records to yield. Their data is valid until it returns.
func (s *Split) Records(yield func(recordio.Record) error) error {
	at := &s.attempt.at
	return s.read(func(c *content.Content) error {
		if len(c.Head) == 0 {
			return nil
		}
		if records, err := s.holdsRecords(c); err != nil {
			return err
		} else if !records {
			return &WrongKindError{"it is not a record file"}
		}
		return s.readRecords(c, func(r recordio.Record) error {
			at.Record = r.ID
			s.Locate(r.Offset, at.Line)
			err := yield(r)
			at.located = err != nil
			return err
		})
	})
}

// textBatch is how much text is made ready at once.
const textBatch = 32 << 10

// Text returns all the file's lines, each ended by an LF.
func (s *Split) Text() io.Reader {
	whole := *s.source
	whole.Segment = &pb.Segment{File: s.File, Length: s.FileLength, FileLength: s.FileLength}
	next, stop := iter.Pull2(func(yield func([]byte, error) bool) {
		var batch []byte
		stopped := errors.New("the reader was left")
		err := s.lines(&whole, false, new(recordio.ID), func(line string, _ int64) error {
			s.attempt.Step()
			if batch = append(append(batch, line...), '\n'); len(batch) >= textBatch {
				if !yield(batch, nil) {
					return stopped
				}
				batch = batch[:0]
			}
			return nil
		})
		if !errors.Is(err, stopped) {
			yield(batch, err)
		}
	})
	s.closers = append(s.closers, stop)
	return &batchReader{next: next}
}

type batchReader struct {
	next func() ([]byte, error, bool)
	rest []byte
	err  error // comes after rest
}

func (r *batchReader) Read(p []byte) (int, error) {
	for len(r.rest) == 0 {
		if r.err != nil {
			return 0, r.err
		}
		var more bool
		if r.rest, r.err, more = r.next(); !more {
			r.err = io.EOF
		}
	}
	n := copy(p, r.rest)
	r.rest = r.rest[n:]
	return n, nil
}

// Bytes gives random access to the whole file. A compressed one is first unpacked to the local disk.
func (s *Split) Bytes() (whole *io.SectionReader, err error) {
	err = s.read(func(c *content.Content) error {
		if c.Stream == nil {
			whole = content.RandomAccess(c.File)
			return nil
		}
		file, err := os.CreateTemp(s.attempt.scratch(), "unpacked")
		if err != nil {
			return err
		}
		s.closers = append(s.closers, func() { _, _ = file.Close(), os.Remove(file.Name()) })
		size, err := io.Copy(file, c.Stream)
		whole = io.NewSectionReader(file, 0, size)
		return err
	})
	return whole, err
}
