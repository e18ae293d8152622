package main

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"

	"github.com/gfskit/gfskit/internal/localio"
	"github.com/gfskit/gfskit/recordio"
)

const (
	localPrefix = "file:"
	detectBytes = 128
)

func openLocalRecords(ctx context.Context, name string, cfg recordio.ReaderConfig) (*recordSource, error) {
	file, err := localio.Open(ctx, name, os.O_RDONLY)
	if err != nil {
		return nil, err
	}
	var stream io.Reader = file
	head, err := io.ReadAll(io.NewSectionReader(file, 0, detectBytes))
	if err != nil { // a pipe cannot be read at an offset
		buffered := bufio.NewReader(localio.Reader(ctx, file))
		head, err = buffered.Peek(detectBytes)
		stream = buffered
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	if err == nil && cfg.Salvage == nil && isForeign(head) {
		err = &fs.PathError{Op: "read", Path: localPrefix + name, Err: recordio.ErrNotRecords}
	}
	if err != nil {
		file.Close()
		return nil, err
	}
	return &recordSource{Reader: recordio.NewReader(stream, cfg), close: file.Close}, nil
}

// isForeign leaves to the reader a file whose padding may hide its first block from head.
func isForeign(head []byte) bool {
	rest := bytes.TrimLeft(head, "\x00")
	hidden := len(rest) == 0 || len(head) == detectBytes && len(rest) < len(head)
	return !hidden && !recordio.Detect(head)
}
