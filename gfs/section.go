package gfs

import (
	"errors"
	"io"

	"github.com/gfskit/gfskit/gfs/internal/transfer"
)

// section is what File.Section returns.
type section struct {
	file   *File
	reader *transfer.Reader
}

func (s *section) Read(p []byte) (int, error) {
	if s.reader.Offset() < 0 {
		return 0, s.file.wrap("read", errNegativeOffset)
	}
	n, err := s.reader.Read(p)
	return n, s.file.wrap("read", err)
}

func (s *section) WriteTo(w io.Writer) (written int64, err error) {
	if s.reader.Offset() < 0 {
		return 0, s.file.wrap("read", errNegativeOffset)
	}
	for {
		data, err := s.reader.Next()
		if errors.Is(err, io.EOF) {
			return written, nil
		} else if err != nil {
			return written, s.file.wrap("read", err)
		}
		n, err := w.Write(data)
		if written += int64(n); err != nil {
			return written, err
		}
	}
}

func (s *section) Close() error {
	s.reader.Close()
	return nil
}
