package main

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/localio"
	"github.com/gfskit/gfskit/recordio"
)

const (
	localPrefix      = "file:"
	detectBytes      = 128
	replacementCheck = 2 * time.Second
)

// A recordSource is an open file of records, local or in a cluster.
type recordSource struct {
	*recordio.Reader
	client *gfs.Client // nil for a local file
	close  func()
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

// awaitRecords waits for a file to appear, for as long as --timeout allows.
func awaitRecords(ctx context.Context, g *globals, path string, cfg recordio.ReaderConfig) (*recordSource, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	timeout := g.clientConfig().Timeout
	defer time.AfterFunc(timeout, func() {
		cancel(refusal("follow", path, fmt.Sprintf("it has not appeared within %v; raise --timeout to wait longer", timeout)))
	}).Stop()
	cfg.AwaitFile = true
	source, err := openRecords(ctx, g, path, cfg)
	if err != nil {
		return nil, cmp.Or(context.Cause(ctx), err)
	}
	return source, nil
}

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
	return &recordSource{recordio.NewReader(stream, cfg), nil, func() { file.Close() }}, nil
}

func openClusterRecords(ctx context.Context, g *globals, path string, cfg recordio.ReaderConfig) (*recordSource, error) {
	client, err := g.connect(ctx)
	if err != nil {
		return nil, err
	}
	reader, err := recordio.OpenReader(ctx, client, path, cfg)
	if err != nil {
		client.Close()
		return nil, err
	}
	return &recordSource{reader, client, func() { reader.Close(); client.Close() }}, nil
}

// awaitReplacement reports whether path has stopped leading to the file that is there now, before ctx ends.
func (s *recordSource) awaitReplacement(ctx context.Context, path string) bool {
	var followed uint64
	for ticks := time.Tick(replacementCheck); ; {
		switch info, err := s.client.Stat(ctx, path); {
		case err != nil && !errors.Is(err, fs.ErrNotExist): // the reader reports what lasts
		case err != nil || followed != 0 && info.CreationID() != followed:
			return true
		default:
			followed = info.CreationID()
		}
		select {
		case <-ticks:
		case <-ctx.Done():
			return false
		}
	}
}

// isForeign leaves to the reader a file whose padding may hide its first block from head.
func isForeign(head []byte) bool {
	rest := bytes.TrimLeft(head, "\x00")
	hidden := len(rest) == 0 || len(head) == detectBytes && len(rest) < len(head)
	return !hidden && !recordio.Detect(head)
}
