// Package acting is the record layer as one caller of a gateway may use it. The
// gateway's client has a server's rights, and only a context narrows them. So
// neither the client nor a context is handed over, and none that is taken in is used for a call.
package acting

import (
	"context"
	"iter"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/web/front"
	"github.com/gfskit/gfskit/recordio"
)

// Connect returns once a master has answered.
func Connect(ctx context.Context, gateway *front.Server) (*front.Cluster[Session], error) {
	connect := func(ctx context.Context, to front.Target) (*gfs.Client, error) {
		return gfs.Connect(ctx, gfs.Config(to))
	}
	return front.Connect(ctx, gateway, connect, func(ctx context.Context, client *gfs.Client) Session { return Session{client, ctx} })
}

// Session has the functions of recordio that the gateway needs.
type Session struct {
	client *gfs.Client
	ctx    context.Context
}

// ChunkSize is [gfs.Client.ChunkSize].
func (s Session) ChunkSize() int64 { return s.client.ChunkSize() }

// Stat is [gfs.Client.Stat].
func (s Session) Stat(path string) (*gfs.FileInfo, error) { return s.client.Stat(s.ctx, path) }

// ConsumerPlace takes a consumer's name over, and returns its place. A new one starts where cfg says.
func (s Session) ConsumerPlace(path, name string, cfg recordio.ReaderConfig) (recordio.Cursor, error) {
	consumer, err := recordio.OpenConsumer(s.ctx, s.client, path, name, cfg)
	if err != nil {
		return recordio.Cursor{}, err
	}
	defer consumer.Close()
	return consumer.Cursor(), nil
}

// MoveConsumer is [recordio.MoveConsumer].
func (s Session) MoveConsumer(path, name string, from, to recordio.Cursor) error {
	return recordio.MoveConsumer(s.ctx, s.client, path, name, from, to)
}

// ResetConsumer is [recordio.ResetConsumer].
func (s Session) ResetConsumer(path, name string, to recordio.Cursor) error {
	return recordio.ResetConsumer(s.ctx, s.client, path, name, recordio.ReaderConfig{After: to})
}

// Appender is a [recordio.Appender] that lasts no longer than its session.
type Appender struct {
	appender *recordio.Appender
	ctx      context.Context
}

// OpenAppender is [recordio.OpenAppender].
func (s Session) OpenAppender(path string, cfg recordio.AppenderConfig) (Appender, error) {
	appender, err := recordio.OpenAppender(s.ctx, s.client, path, cfg)
	return Appender{appender, s.ctx}, err
}

// AppendBatch is [recordio.Appender.AppendBatch].
func (a Appender) AppendBatch(records [][]byte) error {
	return a.appender.AppendBatch(a.ctx, records, nil)
}

// Next returns the next record's sequence number.
func (a Appender) Next() uint64 { return a.appender.Next().Sequence }

// Checkpoint is [recordio.Appender.Checkpoint].
func (a Appender) Checkpoint() []byte { return a.appender.Checkpoint() }

// Done is [recordio.Appender.Done].
func (a Appender) Done() <-chan struct{} { return a.appender.Done() }

// Close is [recordio.Appender.Close].
func (a Appender) Close() error { return a.appender.Close() }

// Reader is a [recordio.Reader] that lasts no longer than its session.
type Reader struct {
	reader *recordio.Reader
	ctx    context.Context
}

// OpenReader is [recordio.OpenReader].
func (s Session) OpenReader(path string, cfg recordio.ReaderConfig) (*Reader, error) {
	reader, err := recordio.OpenReader(s.ctx, s.client, path, cfg)
	if err != nil {
		return nil, err
	}
	return &Reader{reader, s.ctx}, nil
}

// All is [recordio.Reader.All].
func (r *Reader) All() iter.Seq2[recordio.Record, error] { return r.reader.All() }

// Cursor is [recordio.Reader.Cursor].
func (r *Reader) Cursor() recordio.Cursor { return r.reader.Cursor() }

// Close is [recordio.Reader.Close].
func (r *Reader) Close() error { return r.reader.Close() }

// Wait is [recordio.Reader.Wait]. Of patience it uses only the end.
func (r *Reader) Wait(patience context.Context) error {
	ctx, cancel := until(r.ctx, patience)
	defer cancel()
	return r.reader.Wait(ctx)
}

// AwaitGrowth is [gfs.File.Wait] for the file that info describes. Of patience it uses only the end.
func (s Session) AwaitGrowth(patience context.Context, info *gfs.FileInfo) error {
	ctx, cancel := until(s.ctx, patience)
	defer cancel()
	file, err := s.client.OpenInfo(ctx, info)
	if err != nil {
		return err
	}
	defer file.Close()
	_, err = file.Wait(ctx, info.Size())
	return err
}

// until returns a context that has the rights of ctx, and also ends with end.
func until(ctx, end context.Context) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(ctx)
	stop := context.AfterFunc(end, cancel)
	return ctx, func() {
		stop()
		cancel()
	}
}
