package task

import (
	"context"
	"io"
	"os"
	"path/filepath"
	"strconv"

	"golang.org/x/sync/errgroup"

	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

const (
	// smallPartBytes and less take a round of fsyncs, and hardly any other time.
	smallPartBytes = 2 << 20
	// memoryPerUpload of a task's allows one more small part to be under way.
	memoryPerUpload = 4 * smallPartBytes
	maxUploads      = 32
)

// An Uploader lets an attempt write many parts at once in little memory. Each
// is a file on the worker's disk until it is closed, and is copied to the store then.
// Small ones are copied side by side, while the attempt goes on.
type Uploader struct {
	attempt *Attempt
	ctx     context.Context // ends with the first failure
	stop    context.CancelFunc
	copies  *errgroup.Group
	files   int
}

// NewUploader returns an uploader, which must be stopped.
func (a *Attempt) NewUploader() *Uploader {
	ctx, stop := context.WithCancel(a.ctx)
	copies, ctx := errgroup.WithContext(ctx)
	copies.SetLimit(int(min(max(a.Program.TaskMemoryBytes/memoryPerUpload, 1), maxUploads)))
	return &Uploader{attempt: a, ctx: ctx, stop: stop, copies: copies}
}

// NewPart is like [Attempt.NewPart], but the part may not be in the store until Wait has returned.
func (u *Uploader) NewPart(output *pb.Output, dir string) (*Part, error) {
	a := u.attempt
	file, err := os.Create(u.Scratch())
	if err != nil {
		return nil, err
	}
	a.result.Files[output.Name]++
	return newPart(output, dir, a.track(&localDraft{file: file, name: a.partPath(output, dir), uploader: u}))
}

// Scratch returns a new name in the attempt's scratch directory.
func (u *Uploader) Scratch() string {
	u.files++
	return filepath.Join(u.attempt.scratch(), "output."+strconv.Itoa(u.files))
}

// Wait returns once the parts that have been closed are in the store. No part can follow.
func (u *Uploader) Wait() error { return u.copies.Wait() }

// Stop gives up the copies that are under way.
func (u *Uploader) Stop() {
	u.stop()
	_ = u.copies.Wait() // the attempt has seen the error, or has one of its own
}

type localDraft struct {
	file     *os.File
	size     int64
	name     string // in the store
	uploader *Uploader
}

func (d *localDraft) Write(p []byte) (int, error) {
	d.size += int64(len(p))
	return d.file.Write(p)
}

func (d *localDraft) Abort() {
	d.file.Close()
	os.Remove(d.file.Name())
}

func (d *localDraft) Close() error {
	u := d.uploader
	_, isCluster := u.attempt.store.(*links) // a unit test's store is for one goroutine
	switch {
	case u.ctx.Err() != nil:
		return context.Cause(u.ctx)
	case d.size > smallPartBytes || !isCluster:
		return u.blame(d.upload(u.attempt.Step))
	}
	u.copies.Go(func() error { return d.upload(func() {}) })
	return nil
}

// blame prefers the failure of another copy, which has cancelled this one.
func (u *Uploader) blame(err error) error {
	if err != nil && u.ctx.Err() != nil {
		return context.Cause(u.ctx)
	}
	return err
}

func (d *localDraft) upload(step func()) error {
	defer d.Abort()
	stored, err := d.uploader.attempt.store.Create(d.uploader.ctx, d.name)
	if err != nil {
		return err
	}
	defer stored.Abort()
	for at := int64(0); at < d.size; at += smallPartBytes {
		step()
		if _, err := io.Copy(stored, io.NewSectionReader(d.file, at, min(smallPartBytes, d.size-at))); err != nil {
			return err
		}
	}
	return stored.Close()
}
