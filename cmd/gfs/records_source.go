package main

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/recordio"
)

const (
	localPrefix = "file:"
	detectBytes = 128
)

// A recordSource is an open file of records, local or in a cluster.
type recordSource struct {
	*recordio.Reader
	close func()
}

func openRecords(ctx context.Context, g *globals, name string, cfg recordio.ReaderConfig) (*recordSource, error) {
	if local, ok := strings.CutPrefix(name, localPrefix); ok {
		return openLocalRecords(ctx, local, cfg)
	}
	source, err := openClusterRecords(ctx, g, name, cfg)
	if err != nil && !errors.Is(err, recordio.ErrNotRecords) {
		if info, statErr := os.Stat(name); statErr == nil && info.Mode().IsRegular() {
			err = fmt.Errorf("%w; the local file is %s%s", err, localPrefix, name)
		}
	}
	return source, err
}

func openLocalRecords(ctx context.Context, name string, cfg recordio.ReaderConfig) (*recordSource, error) {
	file, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	var stream io.Reader = file
	head, err := io.ReadAll(io.NewSectionReader(file, 0, detectBytes))
	if err != nil { // a pipe cannot be read at an offset
		buffered := bufio.NewReader(interruptible(ctx, file))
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
	return &recordSource{recordio.NewReader(stream, cfg), func() { file.Close() }}, nil
}

func openClusterRecords(ctx context.Context, g *globals, path string, cfg recordio.ReaderConfig) (*recordSource, error) {
	client, err := gfs.Connect(ctx, g.clientConfig())
	if err != nil {
		return nil, err
	}
	reader, err := recordio.OpenReader(ctx, client, path, cfg)
	if err != nil {
		client.Close()
		return nil, err
	}
	return &recordSource{reader, func() { reader.Close(); client.Close() }}, nil
}

// isForeign leaves to the reader a file whose padding may hide its first block from head.
func isForeign(head []byte) bool {
	rest := bytes.TrimLeft(head, "\x00")
	hidden := len(rest) == 0 || len(head) == detectBytes && len(rest) < len(head)
	return !hidden && !recordio.Detect(head)
}
