package mrtest

import (
	"context"
	"io"
	"os"
	"strings"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	"github.com/gfskit/gfskit/mapreduce/internal/spill"
	"github.com/gfskit/gfskit/mapreduce/internal/task"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// A store is the task.Store of one job: files in memory, and runs in dir.
type store struct {
	files map[string]stored
	dir   string
}

func (s store) Open(_ context.Context, path string) (task.File, []gfs.Chunk, error) {
	f := file(s.files[path].content)
	return f, []gfs.Chunk{{Length: f.Size()}}, nil
}

func (s store) Create(_ context.Context, path string, write func(io.Writer) error) error {
	var content strings.Builder
	err := write(&content)
	s.files[path] = stored{path, content.String()}
	return err
}

func (s store) Fetch(_ context.Context, w io.Writer, attempt *pb.Attempt, run *pb.RunLocation) (int64, error) {
	span, err := spill.Find(layout.Run(s.dir, run.AttemptId), spill.Range{Start: attempt.Keys.Start, Limit: attempt.Keys.Limit})
	if err != nil {
		return 0, err
	}
	f, err := os.Open(span.Path)
	if err != nil {
		return 0, err
	}
	defer f.Close()
	return io.Copy(w, io.NewSectionReader(f, span.Offset, span.Length))
}

type file string

func (f file) Size() int64  { return int64(len(f)) }
func (f file) Close() error { return nil }

func (f file) Section(offset, length int64) io.ReadCloser {
	return io.NopCloser(strings.NewReader(string(f[offset : offset+length])))
}

func (f file) WriteTo(w io.Writer) (int64, error) { return strings.NewReader(string(f)).WriteTo(w) }
