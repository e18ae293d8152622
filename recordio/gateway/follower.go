package gateway

import (
	"context"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/recordio"
	"github.com/gfskit/gfskit/recordio/gateway/internal/acting"
)

// A follower is one request's reader. Hundreds wait at once, so it holds no block while it does.
type follower struct {
	session acting.Session
	path    string
	cfg     recordio.ReaderConfig

	reader *acting.Reader  // nil until a page is to be filled
	before *gfs.FileInfo   // the path, just before reader was opened
	place  recordio.Cursor // after the last page
}

func (f *follower) fill(out *page, memory *claim) error {
	if f.reader == nil {
		if err := f.open(); err != nil {
			return err
		}
	}
	err := out.fill(f.reader, memory)
	f.place = f.reader.Cursor()
	return err
}

func (f *follower) open() (err error) {
	f.before, err = f.session.Stat(f.path)
	if err == nil {
		f.reader, err = f.session.OpenReader(f.path, f.cfg)
	}
	return err
}

// wait returns when there may be more. At its end a topic's reader has read no block, but
// a file's has read the last to check its cursor. So that one is closed, and opened again.
func (f *follower) wait(patience context.Context) error {
	if recordio.IsTopic(f.before) {
		return f.reader.Wait(patience)
	}
	f.close()
	f.cfg = recordio.ReaderConfig{After: f.place}
	return f.session.AwaitGrowth(patience, f.before)
}

func (f *follower) close() {
	if f.reader != nil {
		f.reader.Close()
		f.reader = nil
	}
}
