package gfs

import (
	"context"
	"errors"
	"iter"
)

// OpenFileAttribute makes a directory a series, and names its open file.
const OpenFileAttribute = "gfs.open"

// ErrUnknownOutcome means that a record is in the file once or not at all, and nobody can say which.
var ErrUnknownOutcome = errors.New("outcome unknown")

// Continue makes the open file of a series final, and starts the next.
func (t *Transaction) Continue(path string) { panic("pending") }

// AppendOnce is Append that never stores a record twice.
func (f *File) AppendOnce(ctx context.Context, record []byte, check func(ctx context.Context, chunkStart int64) error) (int64, error) {
	panic("pending")
}

// EndLeases ends the writes that are under way, and returns the file's size after them.
func (f *File) EndLeases(ctx context.Context) (int64, error) { panic("pending") }

// DirsWithAttribute yields the directories that have an attribute.
func (c *Client) DirsWithAttribute(ctx context.Context, name string) iter.Seq2[*FileInfo, error] {
	panic("pending")
}
