package oplog

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"

	"google.golang.org/protobuf/proto"

	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/internal/disk"
)

// A checkpoint is a FileHeader, the saved state cut into frames, and an empty frame.
const (
	checkpointName       = "checkpoint"
	checkpointFrameBytes = 1 << 20
)

// writeCheckpoint replaces the checkpoint, removes the segments that it
// covers, and returns its size. It gives up when stop is closed.
func writeCheckpoint(dir *disk.Dir, header *oplogv1.FileHeader, save func(io.Writer) error, stop <-chan struct{}) (int64, error) {
	head, err := proto.Marshal(header)
	if err != nil {
		return 0, err
	}
	frames := frameWriter{stop: stop}
	err = disk.Replace(dir.FS, dir.Join(checkpointName), func(w io.Writer) error {
		frames.w = w
		if err := frames.frame(head); err != nil {
			return err
		}
		if err := save(&frames); err != nil {
			return err
		}
		return frames.frame(nil)
	})
	if err != nil {
		return 0, err
	}
	numbers, err := listSegments(dir)
	for _, number := range numbers {
		if number < header.GetFirstSegment() {
			err = errors.Join(err, dir.FS.Remove(segmentPath(dir, number)))
		}
	}
	return frames.at.offset, err
}

type frameWriter struct {
	w    io.Writer
	at   address
	stop <-chan struct{}
}

func (f *frameWriter) frame(payload []byte) error {
	select {
	case <-f.stop:
		return errClosed
	default:
	}
	n, err := f.w.Write(encodeFrame(f.at, payload))
	f.at.offset += int64(n)
	return err
}

func (f *frameWriter) Write(p []byte) (int, error) {
	for payload := range slices.Chunk(p, checkpointFrameBytes) {
		if err := f.frame(payload); err != nil {
			return 0, err
		}
	}
	return len(p), nil
}

// readCheckpoint passes the saved state to load, and returns the header and
// the file's size. Without a checkpoint, the header is that of an empty log.
func readCheckpoint(dir *disk.Dir, load func(io.Reader) error) (*oplogv1.FileHeader, int64, error) {
	file, err := dir.FS.OpenFile(dir.Join(checkpointName), os.O_RDONLY)
	if errors.Is(err, fs.ErrNotExist) {
		return &oplogv1.FileHeader{Voters: []uint64{onlyVoter}, FirstSegment: 1}, 0, nil
	} else if err != nil {
		return nil, 0, err
	}
	defer file.Close()
	frames := frameReader{file: file}
	var header *oplogv1.FileHeader
	if err = frames.next(); err == nil {
		header, err = decodeHeader(frames.payload)
		frames.payload = nil
	}
	if err == nil {
		err = load(&frames)
	}
	if err == nil {
		_, err = io.Copy(io.Discard, &frames)
	}
	if err != nil {
		return nil, 0, fmt.Errorf("cannot read %s: %w", dir.Join(checkpointName), err)
	}
	return header, frames.at.offset, nil
}

type frameReader struct {
	file            disk.File
	at              address
	buffer, payload []byte
	ended           bool
}

func (f *frameReader) fill(size int) error {
	f.buffer = slices.Grow(f.buffer[:0], size)[:size]
	n, err := f.file.ReadAt(f.buffer, f.at.offset)
	if n == size {
		return nil
	} else if errors.Is(err, io.EOF) {
		return errDamaged(f.at)
	}
	return err
}

func (f *frameReader) next() error {
	if err := f.fill(frameHeaderBytes); err != nil {
		return err
	}
	size, ok := frameSize(f.at, f.buffer)
	if !ok || size > frameHeaderBytes+checkpointFrameBytes {
		return errDamaged(f.at)
	}
	if err := f.fill(size); err != nil {
		return err
	}
	payload, ok := decodeFrame(f.at, f.buffer)
	if !ok {
		return errDamaged(f.at)
	}
	f.payload, f.ended = payload, len(payload) == 0
	f.at.offset += int64(size)
	return nil
}

func (f *frameReader) Read(p []byte) (int, error) {
	for len(f.payload) == 0 {
		if f.ended {
			return 0, io.EOF
		}
		if err := f.next(); err != nil {
			return 0, err
		}
	}
	n := copy(p, f.payload)
	f.payload = f.payload[n:]
	return n, nil
}
