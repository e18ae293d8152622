package rivals

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"strconv"
)

// HDFSClients is a JVM that stays up, so that a rate of calls pays for neither
// its start nor, after a while, its compiler. See java/HdfsClients.java.
type HDFSClients struct {
	hdfs     *HDFS
	requests io.WriteCloser
	replies  io.ReadCloser
	lines    *bufio.Scanner // of replies
}

func startHDFSClients(ctx context.Context, h *HDFS) (_ *HDFSClients, err error) {
	c, cmd := &HDFSClients{hdfs: h}, h.java(ctx, "HdfsClients")
	if c.requests, err = cmd.StdinPipe(); err != nil {
		return nil, err
	}
	if c.replies, err = cmd.StdoutPipe(); err != nil {
		return nil, err
	}
	c.lines = bufio.NewScanner(c.replies)
	return c, h.start("clients", cmd)
}

func (c *HDFSClients) ask(ctx context.Context, words ...any) (int64, error) {
	defer context.AfterFunc(ctx, func() { c.replies.Close() })()
	if _, err := fmt.Fprintln(c.requests, words...); err == nil && c.lines.Scan() {
		return strconv.ParseInt(c.lines.Text(), 10, 64)
	}
	if ctx.Err() != nil {
		return 0, context.Cause(ctx)
	}
	return 0, fmt.Errorf("the HDFS clients have ended:\n%s", c.hdfs.log("clients"))
}

// Create makes the empty files dir/1 to dir/calls.
func (c *HDFSClients) Create(ctx context.Context, clients int, calls int64, dir string) error {
	_, err := c.ask(ctx, "create", clients, calls, dir)
	return err
}

// Stat looks up dir/1 to dir/calls, and returns how many of them are empty files.
func (c *HDFSClients) Stat(ctx context.Context, clients int, calls int64, dir string) (int64, error) {
	return c.ask(ctx, "stat", clients, calls, dir)
}

// Read makes positional reads. The nth, from 1, is of block n*stride modulo the
// file's whole blocks. It returns the sum of n times each block's CRC-32C.
func (c *HDFSClients) Read(ctx context.Context, clients int, calls int64, path string, blockBytes, stride int64) (int64, error) {
	return c.ask(ctx, "read", clients, calls, path, blockBytes, stride)
}
