package recordio

import (
	"context"
	"errors"
	"io/fs"
	"math"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/block"
	"github.com/gfskit/gfskit/internal/rpc"
	"github.com/gfskit/gfskit/recordio/internal/sized"
	"github.com/gfskit/gfskit/recordio/internal/topic"
)

// OpenReader reads a file or a topic in a cluster. For the reader it ends where it did
// when it was opened, or at the last [Reader.Wait]. ctx governs the reader until it is closed.
// The reader stays with a file that is renamed, moved to the trash or replaced. A topic
// has to stay where it is.
//
// Unless it is to salvage, it refuses a file of something else with [ErrNotRecords].
func OpenReader(ctx context.Context, client *gfs.Client, path string, cfg ReaderConfig) (*Reader, error) {
	info, err := lookUp(ctx, client, path, cfg.AwaitFile)
	if err != nil {
		return nil, err
	}
	var s source
	if topic.Is(info) {
		s, err = openTopicSource(ctx, client, info, cfg)
	} else {
		s, err = openFileSource(ctx, client, info, cfg)
	}
	if err != nil {
		return nil, withPath("read", path, err)
	}
	return &Reader{source: s, path: path}, nil
}

// lookUp is a Stat whose errors are those of an Open. It can wait for the path to exist.
func lookUp(ctx context.Context, client *gfs.Client, path string, await bool) (*gfs.FileInfo, error) {
	for backoff := (rpc.Backoff{Timeout: math.MaxInt64}); ; {
		info, err := client.Stat(ctx, path)
		if named, ok := errors.AsType[*fs.PathError](err); ok {
			named.Op = "open"
		}
		if !await || !errors.Is(err, fs.ErrNotExist) {
			return info, err
		}
		if err := backoff.Wait(ctx, err); err != nil {
			return nil, err
		}
	}
}

// fileSource is a stream that can be followed.
type fileSource struct {
	*stream
	file *sized.File
	// creationID is what the IDs of the file's named producers derive from.
	creationID uint64
}

func openFileSource(ctx context.Context, client *gfs.Client, info *gfs.FileInfo, cfg ReaderConfig) (*fileSource, error) {
	file, err := client.OpenInfo(ctx, info)
	if err != nil {
		return nil, err
	}
	if cfg.Salvage == nil {
		// Corrupt bytes matter only to a reader whose cursor or split leads it there.
		if _, err = firstBlock(file, info.Size()); errors.Is(err, gfs.ErrCorrupt) {
			err = nil
		}
	}
	s := newFileSource(file, info, cfg)
	if err == nil {
		err = s.position()
	}
	if err != nil {
		file.Close()
		return nil, err
	}
	return s, nil
}

func newFileSource(file *gfs.File, info *gfs.FileInfo, cfg ReaderConfig) *fileSource {
	known := &sized.File{File: file, Size: info.Size(), Salvage: cfg.Salvage != nil}
	return &fileSource{newStream(known, cfg), known, info.CreationID()}
}

// firstBlock fails with ErrNotRecords unless a file starts with a block, or is empty.
func firstBlock(file *gfs.File, size int64) (inTopic bool, _ error) {
	foreign, inTopic, err := block.Sniff(&sized.File{File: file, Size: size})
	if foreign {
		return false, ErrNotRecords
	}
	return inTopic, err
}

func (s *fileSource) wait(ctx context.Context) error {
	if s.cfg.Split != nil {
		return errNotFollowable
	}
	size, err := s.file.Wait(ctx, s.file.Size)
	if err == nil {
		s.file.Size = size
	}
	return err
}

func (s *fileSource) close() error { return s.file.Close() }
