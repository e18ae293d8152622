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

func (s store) Open(_ context.Context, input *pb.InputFile) (task.File, []gfs.Chunk, error) {
	f := file(s.files[input.Path].content)
	return f, []gfs.Chunk{{Length: f.Size()}}, nil
}

func (s store) Create(_ context.Context, path string) (task.Draft, error) {
	return &draft{store: s, path: path}, nil
}

type draft struct {
	strings.Builder
	store store
	path  string
}

func (d *draft) Close() error {
	d.store.files[d.path] = stored{name: d.path, content: d.String()}
	return nil
}

func (*draft) Abort() {}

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
