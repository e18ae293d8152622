package task

import (
	"context"
	"errors"
	"io"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/rpc"
	"github.com/gfskit/gfskit/mapreduce/internal/topic"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// A Store is all that an attempt reaches beyond its own disk: a cluster, or a unit test's memory.
type Store interface {
	// Open opens the whole of the file or topic in which an input lies.
	Open(ctx context.Context, input *pb.InputFile) (File, []gfs.Chunk, error)
	Create(ctx context.Context, path string) (Draft, error)
	// Fetch copies the blocks of a run that may hold the attempt's keys.
	Fetch(ctx context.Context, w io.Writer, attempt *pb.Attempt, run *pb.RunLocation) (int64, error)
}

// A File is an open file of a Store.
type File interface {
	Section(offset, length int64) io.ReadCloser
	Close() error
}

// A Draft is a new file of a Store, which appears when it is closed.
type Draft interface {
	io.WriteCloser
	// Abort gives the file up, unless it has been closed.
	Abort()
}

// links are the connections that a child keeps from one attempt to the next.
type links struct {
	fs      *gfs.Client
	workers *rpc.Pool
}

func (l *links) connect(ctx context.Context, cfg *pb.ChildConfig) error {
	if l.fs != nil {
		return nil
	}
	credentials, err := auth.Load(cfg.CredentialsFile)
	if err != nil {
		return err
	}
	l.fs, err = gfs.Connect(ctx, gfs.Config{Masters: cfg.Masters, Credentials: cfg.CredentialsFile, Host: cfg.Host, Rack: cfg.Rack})
	if err == nil {
		l.workers = rpc.NewPool(nil, credentials)
	}
	return err
}

func (l *links) Open(ctx context.Context, input *pb.InputFile) (File, []gfs.Chunk, error) {
	file, err := l.fs.Open(ctx, input.Path)
	if errors.Is(err, gfs.ErrIsDir) {
		return l.openTopic(ctx, input)
	} else if err != nil {
		return nil, nil, err
	}
	chunks, err := file.Chunks(ctx)
	if err != nil {
		file.Close()
		return nil, nil, err
	}
	return file, chunks, nil
}

// openTopic shows one chunk, since a topic's offsets count padding.
func (l *links) openTopic(ctx context.Context, input *pb.InputFile) (File, []gfs.Chunk, error) {
	file, err := topic.Open(ctx, l.fs, input.Path, input.OpenSegment)
	if err != nil {
		return nil, nil, err
	}
	return file, []gfs.Chunk{{Length: file.Size()}}, nil
}

func (l *links) Create(ctx context.Context, path string) (Draft, error) {
	return l.fs.Create(ctx, path)
}

func (l *links) Fetch(ctx context.Context, w io.Writer, attempt *pb.Attempt, run *pb.RunLocation) (copied int64, err error) {
	stream, err := pb.NewShuffleServiceClient(l.workers.Data(run.Address)).
		Fetch(ctx, &pb.FetchRequest{JobId: attempt.JobId, AttemptId: run.AttemptId, Keys: attempt.Keys})
	if err != nil {
		return 0, &lostRunError{run, err}
	}
	for {
		frame := rpc.Frame{Msg: &pb.FetchResponse{}}
		if err := stream.RecvMsg(&frame); errors.Is(err, io.EOF) {
			return copied, nil
		} else if err != nil {
			return copied, &lostRunError{run, err}
		}
		n, err := w.Write(frame.Payload.Bytes())
		frame.Payload.Free()
		if copied += int64(n); err != nil {
			return copied, err
		}
	}
}
