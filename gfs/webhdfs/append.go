package webhdfs

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/gfskit/gfskit/gfs/webhdfs/internal/acting"
)

const (
	// appendPiece is how much of a body is held, and then written at once.
	appendPiece = 8 << 20
	// appendPatience is how long an append waits for another to the same file.
	appendPatience = 10 * time.Second
)

// appendTo writes at the end of the file by position. Record append would pad
// chunks and repeat itself after a failure, and HDFS's clients expect neither.
func appendTo(r *request) error {
	withData := r.flag(dataParam, false)
	if r.err != nil {
		return r.err
	}
	file, info, err := r.fs.Open(r.path)
	if err != nil {
		return lookupError(err)
	}
	defer file.Close()
	if !withData {
		return r.redirect()
	}
	if err := r.beginTransfer(); err != nil {
		return err
	}
	// The turn is taken only with data in hand, so that someone who may not write cannot hold it.
	var piece bytes.Buffer
	if err := readPiece(&piece, r); err != nil || piece.Len() == 0 {
		return err
	}
	release, err := r.appenders.acquire(r.http.Context(), appendKey{r.path, info.CreationID()})
	if err != nil {
		return err
	}
	defer release()
	now, err := file.Stat()
	if err != nil {
		return err
	}
	end := tail{file: file, path: r.path, size: now.Size(), chunkSize: r.fs.ChunkSize()}
	for err == nil && piece.Len() > 0 {
		if err = end.write(piece.Bytes()); err == nil {
			err = readPiece(&piece, r)
		}
		if err == nil { // before each further piece, and after the last
			err = end.check()
		}
	}
	if err != nil && end.size > now.Size() {
		remote := toRemote(r.path, err)
		return remote.errorf("%s (%d bytes were written, from offset %d)", remote.message, end.size-now.Size(), now.Size())
	}
	return err
}

func readPiece(piece *bytes.Buffer, body io.Reader) error {
	piece.Reset()
	if _, err := io.CopyN(piece, body, appendPiece); !errors.Is(err, io.EOF) {
		return err
	}
	return nil
}

// A tail is the end of a file, as one appender knows it.
type tail struct {
	file            acting.File
	path            string
	size, chunkSize int64
}

// write fills one chunk before it starts the next, so that neither a reader nor a failure finds a hole.
func (t *tail) write(p []byte) error {
	for len(p) > 0 {
		n, err := t.file.WriteAt(p[:min(int64(len(p)), t.chunkSize-t.size%t.chunkSize)], t.size)
		if t.size, p = t.size+int64(n), p[n:]; err != nil {
			return err
		}
	}
	return nil
}

// check notices most writers that came by another way than this gateway. The cluster has no lock to keep them out.
func (t *tail) check() error {
	info, err := t.file.Stat()
	if err == nil && info.Size() != t.size {
		return alreadyBeingCreated.errorf("another client wrote to %s during this append, and one may have overwritten the other", t.path)
	}
	return err
}

// An appendKey has both parts because a snapshot keeps the ID, and a new file the path.
type appendKey struct {
	path string
	id   uint64
}

// appenders lets one request at a time append to a file.
type appenders struct {
	patience time.Duration
	busy     sync.Map // by appendKey, a channel that is closed when the turn ends
}

func (a *appenders) acquire(ctx context.Context, key appendKey) (release func(), _ error) {
	mine, timeout := make(chan struct{}), time.After(a.patience)
	for {
		other, taken := a.busy.LoadOrStore(key, mine)
		if !taken {
			return func() {
				a.busy.Delete(key)
				close(mine)
			}, nil
		}
		select {
		case <-other.(chan struct{}):
		case <-timeout:
			return nil, alreadyBeingCreated.errorf("another client is appending to %s", key.path)
		case <-ctx.Done():
			return nil, fmt.Errorf("append to %s: %w", key.path, ctx.Err())
		}
	}
}
