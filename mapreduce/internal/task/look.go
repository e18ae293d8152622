package task

import (
	"context"
	"fmt"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/mapreduce/internal/topic"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// MaxLookSkips is how many bad records a [Look] passes over. It fails at the next.
const MaxLookSkips = 1000

// lookMemory is small, so that a format fetches little ahead.
const lookMemory = 32 << 20

// Package mapreduce sets these. They let the packages below it use its formats and
// this package together, without exporting either to the other's users.
var (
	// Unwrap takes a *mapreduce.Split.
	Unwrap func(split any) *Split
	// Wrap returns a *mapreduce.Task and a *mapreduce.Split.
	Wrap func(*Split) (task, split any)
)

// Attempt returns the one that reads the split.
func (s *Split) Attempt() *Attempt { return s.attempt }

// A Look reads one file as a map task would, but in this process and without a job.
type Look struct {
	// Input has the file's name, and says whether the user gave that.
	Input *pb.InputFile
	// File stays open. Chunks say where its bytes lie.
	File   File
	Chunks []gfs.Chunk
	// Encoding is that of mapreduce.Options.
	Encoding string
}

// Size returns the bytes of the file, without its padding.
func (l Look) Size() int64 { return unpadded{chunks: l.Chunks}.Size() }

// Read passes read the split from an offset to the file's end. From the middle
// of a record file it passes over damage, and may give a record twice.
// The result has the warnings and the bad records, also if there is an error.
func (l Look) Read(ctx context.Context, offset int64, read func(*Split) error) (*pb.AttemptResult, error) {
	spec := &pb.Attempt{
		Program:  &pb.Program{Encoding: l.Encoding, MaxBadRecords: MaxLookSkips, TaskMemoryBytes: lookMemory},
		Segments: []*pb.Segment{{File: l.Input, Offset: offset, Length: l.Size() - offset, FileLength: l.Size()}},
	}
	a := newAttempt(ctx, spec, lookStore{look: l}, "")
	a.looks = true
	if err := a.ReadInput(read); err != nil {
		return a.result, fmt.Errorf("%s%w", a.at.describe(), err)
	}
	return a.result, nil
}

// A lookStore is only asked to open its one file.
type lookStore struct {
	Store
	look Look
}

func (s lookStore) Open(context.Context, *pb.InputFile) (File, []gfs.Chunk, error) {
	if t, ok := s.look.File.(*topic.File); ok { // which is known by its type, and has nothing to close
		return t, s.look.Chunks, nil
	}
	return borrowed{s.look.File}, s.look.Chunks, nil
}
