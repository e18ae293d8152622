package webhdfs

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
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
	key := appendKey{r.path, info.CreationID()}
	release, err := r.appenders.acquire(r.http.Context(), key)
	if err != nil {
		return err
	}
	defer release()
	now, err := file.Stat()
	if err != nil {
		return err
	}
	isRecords, err := holdsBlocks(file, now.Size())
	if err != nil {
		return err
	}
	uploading := isRecords && r.appenders.uploads.endsAt(key, now.Size()) && startsRecords(piece.Bytes())
	if isRecords && !uploading {
		return appendBlocks(r, file, now.Size(), &piece)
	}
	written, err := extend(file, now.Size(), &piece, r)
	if written > 0 {
		r.appenders.uploads.note(key, now.Size()+written)
	}
	if errors.Is(err, fs.ErrExist) {
		err = alreadyBeingCreated.errorf("%v", err)
	}
	if err != nil && written > 0 {
		remote := toRemote(r.path, err)
		return remote.errorf("%s (%d bytes were written, from offset %d)", remote.message, written, now.Size())
	}
	return err
}

// extend writes piece and then the rest of body. It fails if another writer gets in between.
func extend(file acting.File, size int64, piece *bytes.Buffer, body io.Reader) (written int64, err error) {
	for err == nil && piece.Len() > 0 {
		var n int
		n, err = file.Extend(piece.Bytes(), size+written)
		if written += int64(n); err == nil {
			err = readPiece(piece, body)
		}
	}
	return written, err
}

func readPiece(piece *bytes.Buffer, body io.Reader) error {
	piece.Reset()
	if _, err := io.CopyN(piece, body, appendPiece); !errors.Is(err, io.EOF) {
		return err
	}
	return nil
}

// An appendKey has both parts because a snapshot keeps the ID, and a new file the path.
type appendKey struct {
	path string
	id   uint64
}

// appenders lets one request at a time append to a file, so that callers of one gateway wait instead of failing.
type appenders struct {
	patience time.Duration
	busy     sync.Map // by appendKey, a channel that is closed when the turn ends
	uploads  uploads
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
