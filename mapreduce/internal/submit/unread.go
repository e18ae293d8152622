package submit

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/printable"
	"github.com/gfskit/gfskit/mapreduce/internal/checkpoint"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	"github.com/gfskit/gfskit/mapreduce/internal/search"
	"github.com/gfskit/gfskit/mapreduce/internal/topic"
	"github.com/gfskit/gfskit/recordio"
)

// loadCheckpoint also makes the job's commit depend on it. A run that overwrites goes on from nothing.
func (s *submission) loadCheckpoint(ctx context.Context) (err error) {
	if !s.Tracks() || s.Overwrite {
		return nil
	}
	output := search.ClusterPath(s.main().Path)
	if s.last, err = checkpoint.Load(ctx, s.fs, output); err != nil {
		return err
	}
	if s.last.Exists() {
		s.noteCheckpoint(output)
	} else if slices.Contains(s.checkpoints, output) {
		return fault.Errorf(fault.Invalid, "it was moved or removed while this program ran; if it is to be made anew from all the input, start the program again")
	}
	// The files that a pattern once matched may all have been removed. In a first run it is more likely a mistake.
	s.search.MayMatchNothing = s.last.Exists()
	if s.Spec != nil {
		s.Spec.Guards = append(s.Spec.Guards, s.last.Guard(output))
	}
	return nil
}

func (s *submission) noteCheckpoint(output string) {
	if !slices.Contains(s.checkpoints, output) {
		s.checkpoints = append(s.checkpoints, output)
	}
}

// chooseUnread makes the job's inputs of what the checkpoint lacks, and of the side files.
func (s *submission) chooseUnread(ctx context.Context, found []search.Input) (err error) {
	isSide := func(in search.Input) bool { return in.Side != "" }
	sideFiles := slices.DeleteFunc(slices.Clone(found), func(in search.Input) bool { return !isSide(in) })
	if err := s.checkRecipe(ctx, sideFiles); err != nil {
		return err
	}
	s.news, err = checkpoint.Compare(ctx, s.fs, s.last.Checkpoint, slices.DeleteFunc(found, isSide), s.search.Directories(), s.Policy)
	if err != nil {
		return err
	}
	s.inputs = slices.Clone(s.news.Unread)
	s.addWhole(sideFiles)
	// Even without input there is an output to replace, or the one that a full run would give.
	s.idle = !s.news.Any() && !s.Overwrite && (s.Incremental || s.last.Exists())
	return nil
}

// stageCheckpoint comes after the snapshots, whose versions it holds.
func (s *submission) stageCheckpoint(ctx context.Context) error {
	next := s.news.Next
	next.JobName, next.UnixNanos, next.Recipe, next.PartitionConditions = s.Spec.Name, time.Now().UnixNano(), s.Recipe, s.Partitions
	for _, arg := range s.Inputs {
		next.Inputs, next.Joins = append(next.Inputs, arg.Path), append(next.Joins, arg.Join)
	}
	if err := checkpoint.Write(ctx, s.fs, layout.NextCheckpoint(s.id), next); err != nil {
		return fmt.Errorf("cannot write the job's checkpoint: %w", search.Cause(err))
	}
	return nil
}

// warnOfGaps tells what a run that has committed went on in spite of.
func (s *submission) warnOfGaps() {
	for _, in := range s.inputs {
		if (s.Overwrite || s.ReplacePartitions) && in.Backlog != nil && in.Backlog.First != topic.FirstName {
			fmt.Fprintf(s.Stderr, "warning: %s: its oldest records have expired, so what this run wrote lacks them; what it replaced is in the trash\n", printable.Line(in.Name))
		}
	}
	if s.news == nil {
		return
	}
	const shown = 10
	what := map[string]string{checkpoint.Skip: "all that it now has is left out, even what is new", checkpoint.Reread: "all that it now has is added to what was read before"}[s.IfChanged]
	for _, name := range s.news.Changed[:min(len(s.news.Changed), shown)] {
		fmt.Fprintf(s.Stderr, "warning: %s: it has changed since an earlier run read it, and %s\n", printable.Line(name), what)
	}
	if more := len(s.news.Changed) - shown; more > 0 {
		fmt.Fprintf(s.Stderr, "warning: %d more inputs have changed\n", more)
	}
	if s.news.Missed > 0 {
		fmt.Fprintf(s.Stderr, "warning: %v\n", &recordio.ExpiredError{Missed: s.news.Missed})
	}
}
