// Package acting holds the gateway's one client, which has a server's rights,
// and lends it out only as a Session with a caller's. Neither the client nor a
// context is ever handed over or taken in, so no handler can act as the server.
package acting

import (
	"context"
	"io"
	"io/fs"
	"iter"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/web/front"
)

// Connect returns once a master has answered.
func Connect(ctx context.Context, gateway *front.Server) (*front.Cluster[Session], error) {
	connect := func(ctx context.Context, to front.Target) (*gfs.Client, error) {
		return gfs.Connect(ctx, gfs.Config(to))
	}
	return front.Connect(ctx, gateway, connect, func(ctx context.Context, client *gfs.Client) Session { return Session{client, ctx} })
}

// Session has the methods of [gfs.Client] that the gateway needs.
type Session struct {
	client *gfs.Client
	ctx    context.Context
}

// File is a [gfs.File] whose methods take no context.
type File interface {
	Stat() (fs.FileInfo, error)
	ReadAt(p []byte, offset int64) (int, error)
	Extend(p []byte, size int64) (int, error)
	Append(record []byte) error
	Section(offset, length int64) io.ReadCloser
	Close() error
}

// Open is [gfs.Client.Open], and also describes what it opened.
func (s Session) Open(path string) (File, *gfs.FileInfo, error) {
	file, info, err := s.open(path)
	return sessionFile{file, s.ctx}, info, err
}

type sessionFile struct {
	*gfs.File
	ctx context.Context
}

func (f sessionFile) Append(record []byte) error {
	_, err := f.File.Append(f.ctx, record)
	return err
}

func (s Session) open(path string) (*gfs.File, *gfs.FileInfo, error) {
	file, err := s.client.Open(s.ctx, path)
	if err != nil {
		return nil, nil, err
	}
	info, err := file.Stat()
	if err != nil {
		file.Close()
		return nil, nil, err
	}
	return file, info.(*gfs.FileInfo), nil
}

// Chunks returns a file's chunks, and a size that it had no later.
func (s Session) Chunks(path string) (_ []gfs.Chunk, size int64, _ error) {
	file, info, err := s.open(path)
	if err != nil {
		return nil, 0, err
	}
	defer file.Close()
	chunks, err := file.Chunks(s.ctx)
	return chunks, info.Size(), err
}

// ChunkSize is [gfs.Client.ChunkSize].
func (s Session) ChunkSize() int64 { return s.client.ChunkSize() }

// Create is [gfs.Client.Create].
func (s Session) Create(path string, options ...gfs.CreateOption) (*gfs.Writer, error) {
	return s.client.Create(s.ctx, path, options...)
}

// Stat is [gfs.Client.Stat].
func (s Session) Stat(path string) (*gfs.FileInfo, error) { return s.client.Stat(s.ctx, path) }

// ListAfter is [gfs.Client.ListAfter].
func (s Session) ListAfter(dir, name string) iter.Seq2[*gfs.FileInfo, error] {
	return s.client.ListAfter(s.ctx, dir, name)
}

// Usage is [gfs.Client.Usage].
func (s Session) Usage(path string) (gfs.Usage, error) { return s.client.Usage(s.ctx, path) }

// Quotas is [gfs.Client.Quotas].
func (s Session) Quotas(path string) ([]gfs.Quota, error) { return s.client.Quotas(s.ctx, path) }

// MkdirAllMode is [gfs.Client.MkdirAllMode].
func (s Session) MkdirAllMode(path string, mode fs.FileMode) error {
	return s.client.MkdirAllMode(s.ctx, path, mode)
}

// Rename is [gfs.Client.Rename].
func (s Session) Rename(from, to string) error { return s.client.Rename(s.ctx, from, to) }

// Replace is [gfs.Client.Replace].
func (s Session) Replace(from, to string) error { return s.client.Replace(s.ctx, from, to) }

// Remove is [gfs.Client.Remove].
func (s Session) Remove(path string) error { return s.client.Remove(s.ctx, path) }

// RemoveAll is [gfs.Client.RemoveAll].
func (s Session) RemoveAll(path string) error { return s.client.RemoveAll(s.ctx, path) }

// Chmod is [gfs.Client.Chmod].
func (s Session) Chmod(path string, mode fs.FileMode) error { return s.client.Chmod(s.ctx, path, mode) }

// Chown is [gfs.Client.Chown].
func (s Session) Chown(path, owner, group string) error {
	return s.client.Chown(s.ctx, path, owner, group)
}

// SetModTime is [gfs.Client.SetModTime].
func (s Session) SetModTime(path string, modified time.Time) error {
	return s.client.SetModTime(s.ctx, path, modified)
}

// SetReplication is [gfs.Client.SetReplication].
func (s Session) SetReplication(path string, replicas int) error {
	return s.client.SetReplication(s.ctx, path, replicas)
}

// Token is [gfs.Client.Token].
func (s Session) Token(life time.Duration) (string, error) { return s.client.Token(s.ctx, life) }
