package task

import (
	"errors"

	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
	"github.com/gfskit/gfskit/recordio"
)

// WholeLines passes the lines of the whole file to yield, with their offsets, until it returns false.
func (s *Split) WholeLines(yield func(line string, offset int64) bool) error {
	whole := *s.source
	whole.Segment = &pb.Segment{File: s.File, Length: s.FileLength, FileLength: s.FileLength}
	enough := errors.New("no more lines are wanted")
	err := s.lines(&whole, false, new(recordio.ID), func(line string, offset int64) error {
		if !yield(line, offset) {
			return enough
		}
		return nil
	})
	if errors.Is(err, enough) {
		return nil
	}
	return err
}
