package oplog

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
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

// An Image is the state at one entry of the log, ready to be written out.
type Image struct {
	header *oplogv1.FileHeader
	save   func(io.Writer) error
}

// WriteTo writes the image as a checkpoint.
func (i Image) WriteTo(w io.Writer) (int64, error) {
	head, err := proto.Marshal(i.header)
	if err != nil {
		return 0, err
	}
	frames := frameWriter{w: w}
	if err = frames.frame(head); err == nil {
		err = i.save(&frames)
	}
	if err == nil {
		err = frames.frame(nil)
	}
	return frames.at.offset, err
}

// writeCheckpoint replaces the checkpoint, removes the segments that it
// covers, and returns its size. It gives up when stop is closed.
func writeCheckpoint(dir *disk.Dir, image Image, stop <-chan struct{}) (size int64, err error) {
	err = disk.Replace(dir.FS, dir.Join(checkpointName), func(w io.Writer) (err error) {
		size, err = image.WriteTo(stoppable{w, stop})
		return err
	})
	if err != nil {
		return 0, err
	}
	numbers, err := listSegments(dir)
	for _, number := range numbers {
		if number < image.header.GetFirstSegment() {
			err = errors.Join(err, dir.FS.Remove(segmentPath(dir, number)))
		}
	}
	return size, err
}

type stoppable struct {
	io.Writer
	stop <-chan struct{}
}

func (s stoppable) Write(p []byte) (int, error) {
	select {
	case <-s.stop:
		return 0, errClosed
	default:
		return s.Writer.Write(p)
	}
}

type frameWriter struct {
	w  io.Writer
	at address
}

func (f *frameWriter) frame(payload []byte) error {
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

// loaded is an image that has been read and has verified.
type loaded struct {
	header  *oplogv1.FileHeader
	size    int64
	install func()
}

func readImage(r io.Reader, load func(io.Reader) (func(), error)) (image loaded, err error) {
	frames := frameReader{r: r}
	if err = frames.next(); err == nil {
		image.header, err = decodeHeader(frames.payload)
		frames.payload = nil
	}
	if err == nil {
		image.install, err = load(&frames)
	}
	if err == nil {
		_, err = io.Copy(io.Discard, &frames)
	}
	image.size = frames.at.offset
	return image, err
}

func readCheckpoint(fsys disk.FS, path string, load func(io.Reader) (func(), error)) (loaded, error) {
	file, err := fsys.OpenFile(path, os.O_RDONLY)
	if errors.Is(err, fs.ErrNotExist) {
		return loaded{}, errMissing(path)
	} else if err != nil {
		return loaded{}, err
	}
	defer file.Close()
	image, err := readImage(io.NewSectionReader(file, 0, math.MaxInt64), load)
	if err != nil {
		return loaded{}, fmt.Errorf("cannot read %s: %w", path, err)
	}
	return image, nil
}

type frameReader struct {
	r               io.Reader
	at              address
	buffer, payload []byte
	ended           bool
}

// fill reads until the buffer has size bytes.
func (f *frameReader) fill(size int) error {
	had := len(f.buffer)
	f.buffer = slices.Grow(f.buffer, size-had)[:size]
	_, err := io.ReadFull(f.r, f.buffer[had:])
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errDamaged(f.at)
	}
	return err
}

func (f *frameReader) next() error {
	f.buffer = f.buffer[:0]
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
