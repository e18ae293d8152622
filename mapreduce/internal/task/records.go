package task

import (
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/format"
	"github.com/gfskit/gfskit/mapreduce/internal/marks"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
	"github.com/gfskit/gfskit/recordio"
)

// mayRepeat reports whether another task may have a copy of a record in this segment.
// A topic has no copies, and one task reads all of a compressed file.
func (s *source) mayRepeat() bool {
	in := s.input
	return in.Kind == format.Records && in.Compression == "" && s.topic == nil && !recordio.DetectSegment(in.Lead)
}

// survey finds what the attempt's parts of record files hold, unless that is
// known. If there are any such parts the attempt can do no more, since a record
// in them may repeat one that another task has.
func (a *Attempt) survey() error {
	room := marks.MaxPerTask
	for i, segment := range a.Segments {
		if segment.Length == segment.FileLength || segment.Before != nil {
			continue
		}
		s, err := a.open(i)
		if err != nil {
			return err
		}
		if !s.mayRepeat() {
			continue
		}
		held, err := s.survey(room, a.Step)
		if err != nil {
			return err
		}
		a.release(i)
		room -= len(held)
		a.result.Surveys[int32(i)] = marks.Pack(held)
	}
	a.leaveInput()
	return nil
}

// survey differs from recordio.Survey in stopping at damage. Otherwise the task
// of a later segment could fail first, knowing only that records are missing.
func (s *source) survey(room int, step func()) (recordio.Marks, error) {
	stretch, split := s.split(nil)
	defer stretch.Close()
	held := recordio.Marks{}
	var damage error
	// Salvage lets a producer start at any number.
	salvage := func(found *recordio.DamageError) {
		if damage == nil {
			damage = Unreadable(found)
		}
	}
	err := s.eachRecord(stretch, recordio.ReaderConfig{Split: split, Salvage: salvage}, func(r recordio.Record) error {
		step()
		if held[r.ID.Producer] = r.ID.Sequence + 1; len(held) > room {
			return marks.TooMany("the input of one map task has", marks.MaxPerTask)
		}
		return damage
	})
	if damage != nil {
		return nil, damage
	}
	return held, err
}

// split counts padding, so that offsets in errors are those that other tools show.
func (s *source) split(before *pb.Marks) (*format.Stretch, *recordio.Split) {
	file := padded(s.unpadded)
	split := &recordio.Split{End: file.locate(s.Offset + s.Length), Before: marks.Unpack(before)}
	if s.Offset > 0 {
		split.Start = file.locate(s.Offset)
	}
	return format.NewStretch(file, 0, split.End), split
}

// readRecords passes to yield the records whose first copy is in the segment.
func (s *source) readRecords(yield func(recordio.Record) error) error {
	if s.input.Compression == "" {
		stretch, split := s.split(s.Before)
		defer stretch.Close()
		cfg := recordio.ReaderConfig{Split: split}
		if s.adrift { // salvage lets a producer start at any number
			cfg.Salvage = func(*recordio.DamageError) {}
		}
		return s.eachRecord(stretch, cfg, yield)
	}
	stream, err := s.input.Open()
	if err != nil {
		return err
	}
	defer stream.Close()
	return s.eachRecord(stream, recordio.ReaderConfig{}, yield)
}

func (s *source) eachRecord(stream io.Reader, cfg recordio.ReaderConfig, yield func(recordio.Record) error) error {
	for record, err := range recordio.NewReader(stream, cfg).All() {
		if err != nil {
			return Unreadable(s.inSegment(err))
		}
		if err := yield(record); err != nil {
			return err
		}
	}
	return nil
}

// inSegment tells where damage to a topic lies in terms of its files.
func (s *source) inSegment(err error) error {
	damage, ok := errors.AsType[*recordio.DamageError](err)
	if !ok || s.topic == nil {
		return err
	}
	var skipped int64
	if extents := s.File.Extents; len(extents) > 0 {
		skipped = extents[0].Offset
	}
	name, start := s.topic.SegmentAt(skipped + damage.Start)
	start -= skipped
	within := *damage
	within.Start, within.End = damage.Start-start, damage.End-start
	return fmt.Errorf("segment %s: %w", name, &within)
}

// Unreadable makes what is wrong with a file's bytes final. The file system's errors may pass.
func Unreadable(err error) error {
	if errors.As(err, new(*fs.PathError)) {
		return err
	}
	return fault.Errorf(fault.Invalid, "%v", err)
}
