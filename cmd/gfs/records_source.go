package main

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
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
	foreign bool // it starts with something other than records
	close   func()
}

func openRecords(ctx context.Context, g *globals, name string, cfg recordio.ReaderConfig) (*recordSource, error) {
	if local, ok := strings.CutPrefix(name, localPrefix); ok {
		return openLocalRecords(ctx, local, cfg)
	}
	source, err := openClusterRecords(ctx, g, name, cfg)
	if err != nil {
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
	head, err := readHead(file)
	if err != nil { // a pipe cannot be read at an offset
		buffered := bufio.NewReader(interruptible(ctx, file))
		head, err = buffered.Peek(detectBytes)
		stream = buffered
	}
	if err != nil && !errors.Is(err, io.EOF) {
		file.Close()
		return nil, err
	}
	return &recordSource{recordio.NewReader(stream, cfg), isForeign(head), func() { file.Close() }}, nil
}

func openClusterRecords(ctx context.Context, g *globals, path string, cfg recordio.ReaderConfig) (_ *recordSource, err error) {
	client, err := gfs.Connect(ctx, g.clientConfig())
	if err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			client.Close()
		}
	}()
	file, err := client.Open(ctx, path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	head, err := readHead(file)
	if err != nil && !errors.Is(err, gfs.ErrCorrupt) { // which the reader reports, or passes
		return nil, err
	}
	reader, err := recordio.Open(ctx, client, path, cfg)
	if err != nil {
		return nil, err
	}
	return &recordSource{reader, isForeign(head), func() { reader.Close(); client.Close() }}, nil
}

func readHead(file io.ReaderAt) ([]byte, error) {
	return io.ReadAll(io.NewSectionReader(file, 0, detectBytes))
}

// isForeign leaves an empty file, and one that starts with padding, to the reader.
func isForeign(head []byte) bool {
	rest := bytes.TrimLeft(head, "\x00")
	return len(rest) > 0 && !recordio.Detect(head) && !recordio.Detect(rest)
}
