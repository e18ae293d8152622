package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/format"
	"github.com/gfskit/gfskit/internal/localio"
	"github.com/gfskit/gfskit/recordio"
)

func appendInput(ctx context.Context, client *gfs.Client, path string, stdin io.Reader, opts appendOptions) error {
	// Ctrl-C ends the opening at once, but leaves time to store what has been read.
	storing, abandon := context.WithCancel(context.WithoutCancel(ctx))
	defer abandon()
	opened := context.AfterFunc(ctx, abandon)
	appender, err := recordio.OpenAppender(storing, client, path, opts.AppenderConfig)
	if err != nil {
		return err
	}
	opened()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(cleanupTimeout, abandon) })()
	if appender.Checkpoint() != nil {
		appender.Close()
		return refusal("append to", path, fmt.Sprintf("%q keeps the place of --file or of a program, which lines from stdin would spoil; give them another name", opts.Producer))
	}

	reading, stopReading := context.WithCancel(ctx)
	defer stopReading()
	go func() {
		<-appender.Done()
		stopReading()
	}()
	input := format.Stream{Name: "stdin", Raw: opts.raw, MaxBytes: appender.MaxRecordSize()}
	inputErr := input.Each(reading, localio.Reader(reading, stdin), func(line []byte) error {
		return appender.Add(storing, line)
	})

	err = appender.Close()
	_, unreadable := errors.AsType[*fs.PathError](inputErr)
	switch {
	case errors.Is(err, context.Canceled):
		return stoppedAfter(appender, path, errors.New("interrupted, and the last lines that were read may not be stored"))
	case err != nil:
		return stoppedAfter(appender, path, err)
	case unreadable:
		return stoppedAfter(appender, path, inputErr)
	case inputErr != nil:
		return &fs.PathError{Op: "append to", Path: path, Err: inputErr}
	}
	return nil
}

// stoppedAfter adds to a failure how many lines are known to be stored.
func stoppedAfter(appender *recordio.Appender, path string, cause error) error {
	if named, ok := errors.AsType[*fs.PathError](cause); ok && named.Path == path {
		cause = named.Err
	}
	return &fs.PathError{Op: "append to", Path: path, Err: fmt.Errorf("stopped after line %d of stdin: %w", appender.Acknowledged(), cause)}
}
