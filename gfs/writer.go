package gfs

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"time"

	"github.com/gfskit/gfskit/gfs/internal/transfer"
	"github.com/gfskit/gfskit/internal/observe"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// discardTimeout is short because the master also discards a silent writer's file by itself.
const discardTimeout = 2 * time.Second

// CreateOption changes what Create does.
type CreateOption func(*createOptions)

type createOptions struct {
	overwrite   bool
	replication int
	mode        *fs.FileMode
}

// Overwrite lets the new file replace one at its path, which goes to the trash.
func Overwrite() CreateOption { return func(o *createOptions) { o.overwrite = true } }

// Replication gives the new file a number of replicas of its own.
func Replication(replicas int) CreateOption {
	return func(o *createOptions) { o.replication = replicas }
}

// Mode gives the new file its permissions. The default is those of the file
// that it replaces, or else 0644, or 0664 where the group may write.
func Mode(mode fs.FileMode) CreateOption { return func(o *createOptions) { o.mode = &mode } }

// Writer streams a new file. It is for one goroutine.
type Writer struct {
	client    *Client
	ctx       context.Context
	stop      context.CancelFunc
	path      string
	id        uint64
	overwrite bool
	data      *transfer.File
	window    *transfer.Window
	err       error // the first; fs.ErrClosed after Close or Abort
}

// Create starts a new file. Nobody sees it until [Writer.Close] succeeds, and
// then it is there whole, with its parents. Without [Overwrite], both Create
// and Close fail if the path exists. ctx governs the Writer until it is closed.
func (c *Client) Create(ctx context.Context, path string, options ...CreateOption) (w *Writer, err error) {
	var o createOptions
	for _, option := range options {
		option(&o)
	}
	ctx = observe.Operation(ctx)
	err = c.change("create", path, func(id *gfsv1.RequestID, path string) error {
		req := &gfsv1.CreateDraftRequest{Request: id, Path: path, Replace: o.overwrite}
		req.Replication, err = replicationGoal(o.replication)
		if err == nil && o.mode != nil {
			req.Mode, err = modeBits(*o.mode)
		}
		if err != nil {
			return err
		}
		draft, err := c.master.CreateDraft(ctx, req)
		if err != nil {
			return err
		}
		w = &Writer{client: c, path: path, id: draft.GetId(), overwrite: o.overwrite, data: c.cluster.Open(ctx, draft.GetId())}
		w.ctx, w.stop = context.WithCancel(ctx)
		w.window = w.data.NewWindow(w.ctx, 0)
		go w.keepAlive(time.Duration(draft.GetKeepAliveInterval()))
		return nil
	})
	return w, err
}

func (w *Writer) keepAlive(interval time.Duration) {
	defer w.data.Close()
	for {
		select {
		case <-w.ctx.Done():
			return
		case <-time.After(interval):
		}
		// If the master stays away, the writes will say so.
		if _, err := w.client.master.KeepDraft(w.ctx, &gfsv1.KeepDraftRequest{Id: w.id}); errors.Is(err, fs.ErrClosed) {
			return
		}
	}
}

// Write implements [io.Writer]. It returns before the bytes are durable, so a
// failure may show only in a later Write or in Close.
func (w *Writer) Write(p []byte) (n int, err error) {
	if w.err == nil {
		n, w.err = w.window.Write(p)
	}
	return n, w.failure()
}

// ReadFrom implements [io.ReaderFrom], without an extra copy. If r fails, so will Close.
func (w *Writer) ReadFrom(r io.Reader) (total int64, err error) {
	for w.err == nil && err == nil {
		var n int
		n, err = r.Read(w.window.Space())
		total, w.err = total+int64(n), w.window.Advance(n)
	}
	if w.err == nil && !errors.Is(err, io.EOF) {
		w.err = err
		return total, err
	}
	return total, w.failure()
}

func (w *Writer) failure() error {
	if w.err != nil && w.window != nil && w.ctx.Err() != nil {
		w.err = w.ctx.Err()
	}
	return pathError("write", w.path, w.err)
}

// Close makes the file durable and gives it its name. If it fails, nothing is left behind.
func (w *Writer) Close() error {
	commit, err := w.flush()
	if err == nil {
		err = w.client.change("create", w.path, func(id *gfsv1.RequestID, _ string) error {
			commit.Request = id
			_, err := w.client.master.CommitDraft(w.ctx, commit)
			return err
		})
	}
	if err != nil {
		w.Abort()
		return err
	}
	w.finish()
	return nil
}

// flush makes the file durable, and returns the request that gives it its name.
func (w *Writer) flush() (*gfsv1.CommitDraftRequest, error) {
	if w.err == nil {
		w.err = w.window.Flush()
	}
	if err := w.failure(); err != nil {
		return nil, err
	}
	return &gfsv1.CommitDraftRequest{Id: w.id, Replace: w.overwrite, Size: w.window.Durable()}, nil
}

// Abort discards the file. After Close it does nothing, so it can be deferred.
func (w *Writer) Abort() {
	if w.window == nil {
		return
	}
	w.finish()
	ctx, cancel := context.WithTimeout(context.WithoutCancel(w.ctx), discardTimeout)
	defer cancel()
	_, _ = w.client.master.DiscardDraft(ctx, &gfsv1.DiscardDraftRequest{Id: w.id})
}

func (w *Writer) finish() {
	w.stop()
	w.window.Close()
	w.window, w.err = nil, fs.ErrClosed
}
