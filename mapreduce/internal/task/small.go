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

// openInput opens the job's bundle once for all the files in it.
func (a *Attempt) openInput(input *pb.InputFile) (File, []gfs.Chunk, error) {
	if input.Bundled == nil {
		return a.store.Open(a.ctx, input.Path)
	}
	if a.bundle == nil {
		file, chunks, err := a.store.Open(a.ctx, input.Path)
		if err != nil {
			return nil, nil, err
		}
		a.bundle = &openBundle{file, chunks}
	}
	return bundled{a.bundle.file, input.Bundled.Offset}, layout.BundledChunks(a.bundle.chunks, input.Bundled), nil
}

type bundled struct {
	bundle File
	start  int64
}

func (b bundled) Section(offset, length int64) io.ReadCloser {
	return b.bundle.Section(b.start+offset, length)
}
func (bundled) Close() error { return nil }
