package task

import (
	"io"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/format"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

type openBundle struct {
	file   File
	chunks []gfs.Chunk
}

// openStored opens the file in which an input lies. The job's bundle is opened once for all the files in it.
func (a *Attempt) openStored(input *pb.InputFile) (File, []gfs.Chunk, error) {
	if input.Bundled == nil {
		return a.store.Open(a.ctx, input)
	}
	if a.bundle == nil {
		file, chunks, err := a.store.Open(a.ctx, input)
		if err != nil {
			return nil, nil, err
		}
		a.bundle = &openBundle{file, chunks}
	}
	return borrowed{a.bundle.file}, a.bundle.chunks, nil
}

// A borrowed file stays open.
type borrowed struct{ File }

func (borrowed) Close() error { return nil }

// cut returns what an input has of its stored file.
func cut(stored File, chunks []gfs.Chunk, input *pb.InputFile) unpadded {
	if len(input.Rows) > 0 {
		stored = &someRows{File: stored}
	}
	extents := layout.Extents(input)
	if len(extents) == 0 {
		return unpadded{stored, chunks}
	}
	pieces := make([]gfs.Chunk, len(extents))
	for i, extent := range extents {
		pieces[i] = gfs.Chunk{Offset: extent.Offset, Length: extent.Length}
	}
	return unpadded{excerpt{stored, pieces}, layout.Cut(chunks, input)}
}

// Unpadded returns a file as a job reads it: without the zeros that record append leaves at the ends of chunks.
func Unpadded(file File, chunks []gfs.Chunk) format.File { return unpadded{file, chunks} }

// someRows is a file of which only some rows are to be read. Only its format can leave out the others.
type someRows struct {
	File
	asked bool
}

// ChosenRows returns the rows that the split's file is cut down to, if it is.
func (s *Split) ChosenRows() []*pb.Extent {
	if file, ok := s.unpadded.file.(*someRows); ok {
		file.asked = true
	}
	return s.File.Rows
}

// checkRows follows the reading of a split.
func (s *Split) checkRows() error {
	if file, ok := s.unpadded.file.(*someRows); ok && !file.asked {
		return fault.Errorf(fault.Invalid, "compaction has merged rows that this job has read with others, and its Input cannot leave them out; "+
			"read it with mrparquet or mrarrow, or make the Input obey Split.Rows")
	}
	return nil
}

// An excerpt is some pieces of a file, one after another.
type excerpt struct {
	File
	pieces []gfs.Chunk
}

func (e excerpt) Section(offset, length int64) io.ReadCloser {
	return unpadded{e.File, e.pieces}.Section(offset, length)
}
