package e2e

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/gfs"
)

// An appender appends numbered records to a file until it is stopped, and
// remembers where each acknowledged one is.
type appender struct {
	count   atomic.Int64
	offsets []int64 // by record number; to be read after stop
	stop    func() error
}

func record(n int) []byte { return fmt.Appendf(nil, "record %08d %0100d\n", n, n*n) }

func (c *cluster) startAppending(client *gfs.Client, path string) *appender {
	c.t.Helper()
	ctx, cancel := context.WithCancel(c.ctx)
	f, err := client.OpenOrCreate(c.ctx, path)
	a := new(appender)
	var group errgroup.Group
	a.stop = func() error { cancel(); return group.Wait() }
	must(c.t, err)
	group.Go(func() error {
		defer f.Close()
		for {
			offset, err := f.Append(ctx, record(len(a.offsets)))
			if err != nil {
				if ctx.Err() != nil {
					return nil
				}
				return err
			}
			a.offsets = append(a.offsets, offset)
			a.count.Add(1)
		}
	})
	c.t.Cleanup(func() { must(c.t, a.stop()) })
	return a
}

// waitForAppends waits until n more records are acknowledged.
func (c *cluster) waitForAppends(a *appender, n int64) {
	c.t.Helper()
	want := a.count.Load() + n
	c.eventually(func() error {
		if got := a.count.Load(); got < want {
			return fmt.Errorf("%d records are acknowledged, want %d", got, want)
		}
		return nil
	})
}

// wantRecords checks that every acknowledged record is where it was promised to be.
func (c *cluster) wantRecords(path string, a *appender) {
	c.t.Helper()
	content := bytes.NewReader(c.gfs("cat", path))
	for n, offset := range a.offsets {
		got, err := io.ReadAll(io.NewSectionReader(content, offset, int64(len(record(n)))))
		must(c.t, err)
		wantSame(c.t, fmt.Sprint("the record at ", offset), got, record(n))
	}
}
