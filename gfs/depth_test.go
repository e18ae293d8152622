package gfs_test

import (
	"errors"
	"io/fs"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/gfs/gfstest"
)

func TestMovesAndSnapshotsKeepTheLimitOnDepth(t *testing.T) {
	t.Parallel()
	c, ctx := gfstest.Start(t, gfstest.Config{Chunkservers: 1}).Client(), t.Context()
	tall, deep := strings.Repeat("/t", 200), strings.Repeat("/d", 56)
	must(t, errors.Join(c.MkdirAll(ctx, tall), c.MkdirAll(ctx, deep+"/d"), c.Snapshot(ctx, "/t", "/copy")))
	wantError(t, c.Snapshot(ctx, "/t", deep+"/d/t"), fs.ErrInvalid)
	wantError(t, c.Rename(ctx, "/t", deep+"/d/t"), fs.ErrInvalid)
	wantError(t, c.Rename(ctx, "/copy", deep+"/d/copy"), fs.ErrInvalid)
	must(t, c.Rename(ctx, "/t", deep+"/t"))
	wantError(t, c.Rename(ctx, "/d", "/copy/d"), fs.ErrInvalid)
	must(t, errors.Join(c.Remove(ctx, deep+tall), c.Rename(ctx, "/d", "/copy/d")))
}
