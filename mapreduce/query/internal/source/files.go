package source

import (
	"context"
	"errors"
	"io"
	"os"
	"slices"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/format"
	"github.com/gfskit/gfskit/internal/format/hive"
	"github.com/gfskit/gfskit/internal/printable"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/internal/search"
	"github.com/gfskit/gfskit/mapreduce/internal/task"
	"github.com/gfskit/gfskit/mapreduce/internal/topic"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// files are a job's inputs, as the submitter reaches them.
type files struct {
	*search.Browser
	opts    mapreduce.Options
	client  *gfs.Client        // nil if all are local
	streams map[string]*stream // those that have been read from, by name
}

func findFiles(ctx context.Context, opts mapreduce.Options) (_ *files, err error) {
	filter, err := hive.ParseFilter(opts.Partitions)
	if err != nil {
		return nil, err
	}
	if len(opts.Inputs) == 0 {
		return nil, errors.New("there is no input")
	}
	if opts.Stdin == nil {
		opts.Stdin = os.Stdin
	}
	if opts.Stderr == nil {
		opts.Stderr = os.Stderr
	}
	f := &files{opts: opts, streams: map[string]*stream{}}
	var args []string
	for _, path := range opts.Inputs {
		args = append(args, search.LocalPath(path))
	}
	if slices.ContainsFunc(args, search.InCluster) {
		f.client, err = gfs.Connect(ctx, opts.Cluster)
		if err != nil {
			return nil, err
		}
	}
	f.Browser = search.Browse(ctx, f.client, args, filter.Prune)
	return f, nil
}

func (f *files) close() {
	if f.client != nil {
		f.client.Close()
	}
	for _, s := range f.streams {
		s.remove()
	}
}

// open returns a look at an input. The caller closes its File.
func (f *files) open(ctx context.Context, in search.Input) (look task.Look, err error) {
	look = task.Look{Input: &pb.InputFile{Name: printable.Line(in.Name), Explicit: in.Explicit}, Encoding: f.opts.Encoding}
	if in.Name == search.Stdio {
		look.Input.Name = "standard input"
	}
	var whole sizedFile
	switch {
	case in.IsStream():
		whole, err = f.openStream(ctx, in.Name)
	case !search.InCluster(in.Name):
		whole, err = openLocal(in.Files())
	case in.IsTopic():
		whole, err = topic.Open(ctx, f.client, in.Name, nil)
	default:
		look.File, look.Chunks, err = f.openStored(ctx, in.Stored())
	}
	if err != nil {
		return look, search.PathError("input", in.Name, err)
	}
	if whole != nil {
		look.File, look.Chunks = whole, []gfs.Chunk{{Length: whole.Size()}}
	}
	return look, nil
}

func (f *files) openStored(ctx context.Context, info *gfs.FileInfo) (task.File, []gfs.Chunk, error) {
	file, err := f.client.OpenInfo(ctx, info)
	if err != nil {
		return nil, nil, err
	}
	chunks, err := file.Chunks(ctx)
	if err != nil {
		file.Close()
	}
	return file, chunks, err
}

type sizedFile interface {
	format.File
	io.Closer
}

// localFiles are one file, or the segments of a topic's copy, end to end. Each is open only during a read.
type localFiles []search.Input

func openLocal(parts []search.Input) (sizedFile, error) {
	first, err := os.Open(parts[0].Name)
	if err != nil {
		return nil, err
	}
	return localFiles(parts), first.Close()
}

func (l localFiles) Size() (size int64) {
	for _, part := range l {
		size += part.Info.Size()
	}
	return size
}

func (l localFiles) Section(offset, length int64) io.ReadCloser {
	return io.NopCloser(io.NewSectionReader(l, offset, length))
}

func (l localFiles) ReadAt(p []byte, offset int64) (n int, _ error) {
	for _, part := range l {
		if wanted := min(part.Info.Size()-offset, int64(len(p)-n)); wanted > 0 {
			got, err := readLocal(part.Name, p[n:n+int(wanted)], offset)
			if n += got; err != nil {
				return n, err
			}
		}
		offset = max(offset-part.Info.Size(), 0)
	}
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}

func readLocal(name string, p []byte, offset int64) (int, error) {
	file, err := os.Open(name)
	if err != nil {
		return 0, err
	}
	defer file.Close()
	return file.ReadAt(p, offset)
}

func (localFiles) Close() error { return nil }

// look passes read the split of a file from an offset on.
func look(ctx context.Context, file task.Look, offset int64, read func(split) error) (*pb.AttemptResult, error) {
	return file.Read(ctx, offset, func(inner *task.Split) error {
		if err := ctx.Err(); err != nil {
			return err
		}
		t, s := task.Wrap(inner)
		return read(split{s.(*mapreduce.Split), t.(*mapreduce.Task), inner})
	})
}
