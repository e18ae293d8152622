package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/gfskit/gfskit/recordio"
)

// saveInterval bounds what is printed a second time after kill -9.
const saveInterval = time.Second

// A place keeps how far 'gfs records' has got: in a cursor file, or as a consumer.
type place struct {
	store   func(context.Context) error
	output  *os.File // stdout, if that is a regular file
	synced  int64    // records that are durable in output
	savedAt time.Time
	err     error // the first
}

// newPlace returns nil if there is neither a consumer nor a cursor file.
func newPlace(source *recordSource, cursor *recordio.CursorFile, stdout io.Writer) *place {
	p := new(place)
	switch {
	case source.consumer != nil:
		p.store = source.consumer.Commit
	case cursor != nil:
		p.store = func(context.Context) error { return cursor.Save(source.Reader) }
	default:
		return nil
	}
	if file, ok := stdout.(*os.File); ok {
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			p.output = file
		}
	}
	return p
}

func (p *place) untilDue() time.Duration { return saveInterval - time.Since(p.savedAt) }

// save is called once all the records that were read, written in number, have gone to stdout.
// A failure is final: a second fsync vouches for nothing, and a second commit would wait as long again.
func (p *place) save(ctx context.Context, written int64) error {
	// The place must not outlast the output in a power cut.
	if p.err == nil && p.output != nil && written > p.synced {
		p.synced, p.err = written, p.output.Sync()
	}
	if p.err == nil {
		p.err = p.storeDespiteInterrupt(ctx)
	}
	p.savedAt = time.Now()
	return p.err
}

// storeDespiteInterrupt goes on for cleanupTimeout after ctx has ended.
func (p *place) storeDespiteInterrupt(ctx context.Context) error {
	storing, abandon := context.WithCancel(context.WithoutCancel(ctx))
	defer abandon()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(cleanupTimeout, abandon) })()
	err := p.store(storing)
	if errors.Is(err, context.Canceled) {
		return fmt.Errorf("interrupted, and the place was not saved within %v; the next run may repeat records", cleanupTimeout)
	}
	return err
}
