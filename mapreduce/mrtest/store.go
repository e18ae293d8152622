package mrtest

import (
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/mapreduce/internal/task"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// A store is a task.Store of files in memory.
type store struct{ files map[string]stored }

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

// Fetch has nowhere to turn: every run is on the one worker, where tasks read it in place.
func (store) Fetch(_ context.Context, _ io.Writer, _ *pb.Attempt, run *pb.RunLocation) (int64, error) {
	return 0, fmt.Errorf("the output of attempt %s is missing or damaged", run.AttemptId)
}

type file string

func (f file) Size() int64  { return int64(len(f)) }
func (f file) Close() error { return nil }

func (f file) Section(offset, length int64) io.ReadCloser {
	return io.NopCloser(strings.NewReader(string(f[offset : offset+length])))
}

func (f file) WriteTo(w io.Writer) (int64, error) { return strings.NewReader(string(f)).WriteTo(w) }
