package submit

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/format"
	"github.com/gfskit/gfskit/mapreduce/internal/commit"
	"github.com/gfskit/gfskit/mapreduce/internal/destination"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	"github.com/gfskit/gfskit/mapreduce/internal/search"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// checkClusterOutputs only reads. The inputs must have been found, and the checkpoint loaded.
func (s *submission) checkClusterOutputs(ctx context.Context) error {
	for i := range s.Outputs {
		if o := &s.Outputs[i]; o.inCluster() {
			if err := s.checkClusterOutput(ctx, o); err != nil {
				return o.failure(err)
			}
		}
	}
	return nil
}

func (s *submission) checkClusterOutput(ctx context.Context, o *Output) error {
	info, err := s.fs.Stat(ctx, o.Path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	output := search.ClusterPath(o.Path)
	if output == "/" || within(output, layout.Root) {
		return fault.Errorf(fault.Invalid, "jobs keep their own files in gfs:%s; choose another directory", layout.Root)
	}
	if err := destination.CheckTopics(ctx, s.fs, output); err != nil {
		return err
	}
	switch {
	case s.Tracks() && slices.ContainsFunc(s.Inputs, func(arg Arg) bool { return leadsTo(arg.Path, output) }):
		return fault.Errorf(fault.Invalid, "it lies in the job's input, so each run would read what the one before wrote; choose another directory")
	case info == nil:
		s.guardOutput(o, 0)
		return nil
	case s.readsWithin(output) && s.adds(o):
		return fault.Errorf(fault.Invalid, "the job reads it, so it cannot also write to it")
	case s.readsWithin(output):
		return errOutputIsInput
	case !info.IsDir():
		return fault.Errorf(fault.Exist, "already exists and is a file; an output in the cluster is a directory")
	case s.adds(o):
		s.guardOutput(o, info.ID())
		return s.checkContinuable(ctx, o, info)
	case !s.Overwrite:
		return s.explainExisting(ctx, output)
	}
	return nil
}

// explainExisting does not send somebody who has forgotten a flag to replace a table.
func (s *submission) explainExisting(ctx context.Context, output string) error {
	if _, err := s.fs.Stat(ctx, layout.Checkpoint(output)); err != nil {
		return errOutputExists
	}
	return fault.Errorf(fault.Exist, "already exists, and earlier runs have kept a checkpoint in it; "+
		"give --incremental or --cumulative as they did, --append to add other input, or --overwrite to lose all that it has")
}

// guardOutput keeps a first run from replacing or doubling an output that has appeared since it was checked.
func (s *submission) guardOutput(o *Output, id uint64) {
	if s.Tracks() && !s.Append && !s.Overwrite && s.Spec != nil && o.Name == layout.MainOutput && !s.last.Exists() {
		s.Spec.Guards = append(s.Spec.Guards, &pb.Guard{Path: search.ClusterPath(o.Path), Id: id})
	}
}

func (s *submission) readsWithin(dir string) bool {
	there := func(name string) bool { return search.InCluster(name) && within(search.ClusterPath(name), dir) }
	return slices.ContainsFunc(s.args(), func(arg Arg) bool { return there(arg.Path) }) ||
		slices.ContainsFunc(s.search.Found(), func(in search.Input) bool { return there(in.Name) })
}

// leadsTo reports whether the search of an input, which may be a pattern, would go into a path.
func leadsTo(input, dir string) bool {
	input = search.ClusterPath(input)
	for dir != input && !doublestar.MatchUnvalidated(input, dir) {
		if dir == "/" || format.Hidden(path.Base(dir)) {
			return false
		}
		dir = path.Dir(dir)
	}
	return true
}

var (
	errCumulativeOutput = fault.Errorf(fault.Invalid, "--cumulative runs write it, and the next would replace what this one adds; choose another directory")
	errNoCheckpoint     = fault.Errorf(fault.Exist, "already exists, and has no checkpoint to say what it was made of; "+
		"use --overwrite to replace it, or --append to add all the input to it")
	errSideExists = fault.Errorf(fault.Exist, "already exists, though this is the first run into the main output; "+
		"remove it, or give --append to add to it all the same")
	errNotCumulative = fault.Errorf(fault.Exist, "already exists, and no --cumulative run has written it; choose another directory")
)

// checkContinuable refuses an output whose parts would not fit beside those that it has, or would double or replace them.
func (s *submission) checkContinuable(ctx context.Context, o *Output, dir *gfs.FileInfo) error {
	if s.Spec == nil {
		return nil
	}
	shape, err := destination.ShapeOf(ctx, s.fs, dir.Path())
	if err != nil {
		return err
	}
	isMain := o.Name == layout.MainOutput
	// A checkpoint that has appeared since it was looked for is left to the guards.
	unexplained := isMain && !shape.HasCheckpoint
	if isMain && s.Cumulative {
		if unexplained && !shape.IsEmpty {
			return errOutputExists
		}
		return nil
	}
	switch {
	case shape.HasState:
		return errCumulativeOutput
	case s.modeOf(o) == pb.Output_MODE_BY_STAGE && !shape.IsEmpty && dir.Attributes()[commit.StageAttribute] == "":
		return errNotCumulative
	case s.Incremental && !s.Append && unexplained && shape.Part != nil:
		return errNoCheckpoint
	case s.Incremental && !s.Append && !s.last.Exists() && shape.Part != nil && !isMain && o.Name != layout.BadRecords:
		if _, err := s.fs.Stat(ctx, layout.Checkpoint(search.ClusterPath(s.main().Path))); err == nil {
			return gfs.ErrChanged // another first run has just committed
		}
		return errSideExists
	}
	o.sample = shape.Part
	return shape.Admit(o.Keys, o.Extension)
}

// checkFit has an output's format look at a part that an earlier job has written there.
// To replace partitions is the way to change a type, so that is left alone.
func (s *submission) checkFit(ctx context.Context, o *Output) error {
	if o.FitsBeside == nil || o.sample == nil || layout.WriterOf(o.sample.Name()) == "" || s.ReplacePartitions {
		return nil
	}
	file, err := s.fs.OpenInfo(ctx, o.sample)
	if err != nil {
		return err
	}
	defer file.Close()
	err = o.FitsBeside(format.RandomAccess(storedPart{file, o.sample.Size()}))
	if err == nil || errors.As(err, new(*fs.PathError)) { // a part that cannot be read now is no reason to hold a run up
		return nil
	}
	return fault.Errorf(fault.Invalid, "the job's parts would not fit beside gfs:%s: %v; keep the type, give the column another name, or choose another directory", o.sample.Path(), err)
}

// checkBeforeWriting may have the master judge a new file, and may read a part, so a run with nothing new does without it.
func (s *submission) checkBeforeWriting(ctx context.Context) error {
	for i := range s.Outputs {
		o := &s.Outputs[i]
		if !o.inCluster() {
			continue
		}
		check := destination.Check
		if s.adds(o) && s.modeOf(o) != pb.Output_MODE_OVERWRITE {
			check = destination.CheckAdd
		}
		if err := cmp.Or(check(ctx, s.fs, search.ClusterPath(o.Path)), s.checkFit(ctx, o)); err != nil {
			return o.failure(err)
		}
	}
	if !s.last.Exists() {
		return nil
	}
	if err := destination.CheckWrite(ctx, s.fs, s.last.Dir.Path()); err != nil && !errors.Is(err, fs.ErrNotExist) { // it has to be emptied
		return s.main().failure(fmt.Errorf("cannot replace its checkpoint: %w", search.Cause(err)))
	}
	return nil
}

func within(name, dir string) bool { return name == dir || strings.HasPrefix(name, dir+"/") }
