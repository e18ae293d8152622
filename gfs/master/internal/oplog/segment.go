package oplog

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"google.golang.org/protobuf/proto"

	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/internal/disk"
)

const segmentPrefix = "log-"

// segment is the log file being appended to: a FileHeader, then Batches. Each
// frame is synced before the next is written, so only the last can be torn.
type segment struct {
	file disk.File
	path string
	end  address
}

func segmentPath(dir *disk.Dir, number uint64) string {
	return dir.Join(fmt.Sprintf("%s%010d", segmentPrefix, number))
}

func listSegments(dir *disk.Dir) ([]uint64, error) {
	names, err := dir.FS.ReadDir(dir.Path)
	var numbers []uint64
	for _, name := range names {
		if digits, ok := strings.CutPrefix(name, segmentPrefix); ok {
			if number, err := strconv.ParseUint(digits, 10, 64); err == nil {
				numbers = append(numbers, number)
			}
		}
	}
	slices.Sort(numbers)
	return numbers, err
}

// createSegment starts a segment, which appears with its first batch or not at all.
// After an error that can wait, it has not appeared, so the segment before it may go on.
func createSegment(dir *disk.Dir, number uint64, format uint32, first *oplogv1.Batch) (*segment, error) {
	var data []byte
	for _, msg := range []proto.Message{&oplogv1.FileHeader{Format: format}, first} {
		payload, err := proto.Marshal(msg)
		if err != nil {
			return nil, err
		}
		data = append(data, encodeFrame(address{number, int64(len(data))}, payload)...)
	}
	names, err := dir.FS.OpenDir(dir.Path) // first, so that withdraw needs no descriptor
	if err != nil {
		return nil, err
	}
	defer names.Close()
	s := &segment{path: segmentPath(dir, number), end: address{number, int64(len(data))}}
	if err = disk.WriteFile(dir.FS, s.path, data); err == nil {
		s.file, err = dir.FS.OpenFile(s.path, os.O_WRONLY)
	}
	if CanWait(err) {
		err = s.withdraw(dir, names, err)
	}
	if err != nil {
		return nil, err
	}
	return s, nil
}

// withdraw durably takes back the name of a segment whose creation has failed.
// It returns that failure, made final if the name may yet outlast a crash.
func (s *segment) withdraw(dir *disk.Dir, names disk.Syncer, failure error) error {
	err := dir.FS.Remove(s.path)
	switch {
	case errors.Is(err, os.ErrNotExist):
		return failure
	case err == nil && !errors.Is(failure, disk.ErrSync) && names.Sync() == nil:
		return failure
	}
	return fmt.Errorf("%w: %w", errSync, failure)
}

// check fails if the segment has lost its name, so that a restart would not find it.
func (s *segment) check() error {
	if err := disk.CheckNamed(s.file, s.path); !disk.IsLimit(err) {
		return err
	}
	return nil
}

// tail is the last sound frame of a segment.
type tail struct {
	end   address
	frame []byte
}

// resumeSegment cuts a torn tail off, and makes durable what was just replayed. The
// last frame may be in the page cache alone. If its fsync failed, Linux has marked
// its pages clean, and a sync would pass them over unless they are written again.
func resumeSegment(dir *disk.Dir, last tail) (*segment, error) {
	file, err := dir.FS.OpenFile(segmentPath(dir, last.end.file), os.O_WRONLY)
	if err != nil {
		return nil, err
	}
	_, err = file.WriteAt(last.frame, last.end.offset-int64(len(last.frame)))
	if err := errors.Join(err, file.Truncate(last.end.offset), file.Sync(), dir.FS.SyncDir(dir.Path)); err != nil {
		file.Close()
		return nil, err
	}
	return &segment{file, segmentPath(dir, last.end.file), last.end}, nil
}

// errSync marks a failure that must not be retried, even if it says the disk is full.
var errSync = errors.New("cannot sync the operation log")

// append makes a batch durable. If the write fails it can be tried again.
func (s *segment) append(batch *oplogv1.Batch) (int, error) {
	payload, err := proto.Marshal(batch)
	if err != nil {
		return 0, err
	}
	frame := encodeFrame(s.end, payload)
	if _, err := s.file.WriteAt(frame, s.end.offset); err != nil {
		return 0, err
	}
	if err := s.file.Sync(); err != nil {
		return 0, fmt.Errorf("%w: %w", errSync, err)
	}
	// After the sync, so that nothing is acknowledged that was written once the name was gone.
	if err := s.check(); err != nil {
		return 0, err
	}
	s.end.offset += int64(len(frame))
	return len(frame), nil
}

// replaySegment passes on each batch and returns the last. Only the last
// segment may end in a bad frame, and only if no good one follows it.
func replaySegment(dir *disk.Dir, number uint64, last bool, replay func(*oplogv1.Batch) error) (sound tail, _ error) {
	at := address{file: number}
	data, err := disk.ReadFile(dir.FS, segmentPath(dir, number))
	if err != nil {
		return sound, err
	}
	for frames := 0; frames < 2 || at.offset < int64(len(data)); frames++ {
		payload, ok := decodeFrame(at, data[at.offset:])
		switch {
		case !ok && last && frames >= 2 && !frameFollows(at, data):
			return sound, nil
		case !ok:
			err = errDamaged(at)
		case frames == 0:
			_, err = decodeHeader(payload)
		default:
			batch := new(oplogv1.Batch)
			if err = proto.Unmarshal(payload, batch); err == nil {
				err = replay(batch)
			}
		}
		if err != nil {
			return sound, fmt.Errorf("cannot read %s: %w", segmentPath(dir, number), err)
		}
		frame := data[at.offset:][:frameHeaderBytes+len(payload)]
		at.offset += int64(len(frame))
		sound = tail{at, frame}
	}
	return sound, nil
}

func frameFollows(at address, data []byte) bool {
	for at.offset++; at.offset < int64(len(data)); at.offset++ {
		if _, ok := decodeFrame(at, data[at.offset:]); ok {
			return true
		}
	}
	return false
}
