// Package checkpoint keeps what the runs into an output have read, and works out what is new.
//
//	/table/_checkpoint/     attribute "mapreduce.checkpoint", by which the masters' index finds it
//	  inputs                a Checkpoint
//	  state-00000-of-00002  a cumulative job's state, as a run of package spill
//	  edges                 the Bounds between those, if the first shuffle is ordered
//
// Nothing in the directory is ever changed. A run's commit replaces it whole, on the
// condition that it is still the directory that the run started from.
package checkpoint

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	"github.com/gfskit/gfskit/mapreduce/internal/search"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

const (
	// Attribute marks the directory of a checkpoint.
	Attribute = "mapreduce.checkpoint"
	// MaxFiles bounds the files of an input, with those that have been read.
	MaxFiles = 2_000_000
	// StartAgain ends the advice of a refusal.
	StartAgain = "--overwrite to replace the output by the result for the input that is still there"
)

// Inputs is the file of a checkpoint's directory that says what has been read.
func Inputs(dir string) string { return path.Join(dir, "inputs") }

// Edges is the file that has the edges between the partitions of an ordered state.
func Edges(dir string) string { return path.Join(dir, "edges") }

// Stored is an output's checkpoint. Both fields are nil if it has none.
type Stored struct {
	*pb.Checkpoint
	Dir *gfs.FileInfo
}

// Exists reports whether a run has committed to the output.
func (s Stored) Exists() bool { return s.Dir != nil }

// Guard holds for as long as no other run commits to the output.
func (s Stored) Guard(output string) *pb.Guard {
	guard := &pb.Guard{Path: layout.Checkpoint(output)}
	if s.Exists() {
		guard.Id = s.Dir.ID()
	}
	return guard
}

// Load reads an output's checkpoint. It fails with [gfs.ErrChanged] if a run commits meanwhile.
func Load(ctx context.Context, client *gfs.Client, output string) (Stored, error) {
	return (*Budget)(nil).Load(ctx, client, output)
}

// Load is [Load] within a budget.
func (b *Budget) Load(ctx context.Context, client *gfs.Client, output string) (Stored, error) {
	dir, err := client.Stat(ctx, layout.Checkpoint(output))
	if errors.Is(err, fs.ErrNotExist) {
		return Stored{}, nil
	} else if err != nil {
		return Stored{}, err
	}
	stored := Stored{new(pb.Checkpoint), dir}
	readErr := b.Read(ctx, client, Inputs(dir.Path()), stored.Checkpoint)
	if err := client.CheckInPlace(ctx, dir); err != nil {
		return Stored{}, err
	}
	if errors.Is(readErr, fs.ErrNotExist) {
		return Stored{}, Damaged(dir.Path(), "it has lost its list of what was read")
	} else if readErr != nil {
		return Stored{}, fmt.Errorf("cannot read its checkpoint: %w", search.Cause(readErr))
	}
	return stored, nil
}

// Damaged is the error for a checkpoint that somebody has changed.
func Damaged(dir, how string) error {
	return fault.Errorf(fault.Invalid, "the checkpoint gfs:%s cannot be used, since %s; 'gfs undelete' may bring that back, or else give %s", dir, how, StartAgain)
}
