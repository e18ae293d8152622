package task

import (
	"io"

	"github.com/gfskit/gfskit/gfs"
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

// An excerpt is some pieces of a file, one after another.
type excerpt struct {
	File
	pieces []gfs.Chunk
}

func (e excerpt) Section(offset, length int64) io.ReadCloser {
	return unpadded{e.File, e.pieces}.Section(offset, length)
}
