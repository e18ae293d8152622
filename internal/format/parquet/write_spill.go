package parquet

import (
	"bufio"
	"fmt"
	"io"
	"os"
)

const spillBufferBytes = 64 << 10

// A spill keeps the pages of a row group, which must lie in the file column by column,
// until the group is complete. What passes its limit goes to a temporary file, so
// that a row group is as large with little memory as with much.
type spill struct {
	limit int
	dir   func() (string, error)

	holders []*waitingPages // those that have pages in memory
	held    int
	file    *os.File // nil until it is needed
	size    int64    // of what is in use of it
	buffer  []byte
}

// waitingPages are those of one column. The earlier ones are in the temporary file.
type waitingPages struct {
	spilled []spillExtent
	held    [][]byte
}

type spillExtent struct{ start, end int64 }

func (s *spill) add(to *waitingPages, page []byte) {
	if to.held == nil {
		s.holders = append(s.holders, to)
	}
	to.held, s.held = append(to.held, page), s.held+cap(page)
	if s.held > s.limit {
		s.check(s.flush())
	}
}

func (*spill) check(err error) {
	if err != nil {
		panic(failure{fmt.Errorf("keep Parquet pages in a temporary file: %w", err)})
	}
}

func (s *spill) flush() error {
	if err := s.open(); err != nil {
		return err
	}
	w := bufio.NewWriterSize(io.NewOffsetWriter(s.file, s.size), spillBufferBytes)
	for _, pages := range s.holders {
		start := s.size
		for _, page := range pages.held {
			if _, err := w.Write(page); err != nil {
				return err
			}
			s.size += int64(len(page))
		}
		if s.size > start {
			pages.spilled, pages.held = append(pages.spilled, spillExtent{start, s.size}), nil
		}
	}
	s.holders, s.held = s.holders[:0], 0
	return w.Flush()
}

// open removes the file's name at once, since a writer that fails is not closed.
func (s *spill) open() (err error) {
	if s.file != nil {
		return nil
	}
	var dir string
	if s.dir != nil {
		if dir, err = s.dir(); err != nil {
			return err
		}
	}
	if s.file, err = os.CreateTemp(dir, "parquet-pages-"); err != nil {
		return err
	}
	s.buffer = make([]byte, spillBufferBytes)
	return os.Remove(s.file.Name())
}

// drain writes a column's pages in order.
func (s *spill) drain(pages *waitingPages, out *countingWriter) {
	for _, extent := range pages.spilled {
		for at := extent.start; at < extent.end; at += spillBufferBytes {
			piece := s.buffer[:min(spillBufferBytes, extent.end-at)]
			_, err := s.file.ReadAt(piece, at)
			s.check(err)
			out.put(piece)
		}
	}
	for _, page := range pages.held {
		out.put(page)
		s.held -= cap(page)
	}
	*pages = waitingPages{}
}

// reset follows the draining of every column.
func (s *spill) reset() { s.holders, s.size = s.holders[:0], 0 }

func (s *spill) close() {
	if s.file != nil {
		s.file.Close()
	}
}
