package submit

import (
	"context"
	"slices"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/mapreduce/internal/checkpoint"
	"github.com/gfskit/gfskit/mapreduce/internal/search"
	"github.com/gfskit/gfskit/recordio"
)

// A run with Append or ReplacePartitions leaves a table's checkpoint as it is. If it took
// records that the incremental runs have yet to read, their next run would add those again.

var errUnreadByTable = fault.Errorf(fault.Invalid, "the output's incremental runs have yet to read it, and would add its records again; run that job first")

// keepToWhatWasRead cuts the inputs that the output's incremental runs have too, down to what those have read.
func (s *submission) keepToWhatWasRead(ctx context.Context) error {
	output := search.ClusterPath(s.main().Path)
	last, err := checkpoint.Load(ctx, s.fs, output)
	if err != nil {
		return s.main().failure(err)
	}
	isShared := func(in checkpoint.Unread) bool {
		return in.Side == "" && search.InCluster(in.Name) &&
			slices.ContainsFunc(last.GetInputs(), func(arg string) bool { return leadsTo(arg, search.ClusterPath(in.Name)) })
	}
	var shared []search.Input
	for _, in := range s.inputs {
		if isShared(in) {
			shared = append(shared, in.Input)
		}
	}
	if len(shared) == 0 {
		return nil
	}
	// A run that commits meanwhile would add to a partition what this one then replaces.
	s.Spec.Guards = append(s.Spec.Guards, last.Guard(output))
	lenient := checkpoint.Policy{IfChanged: checkpoint.Skip, SkipExpired: true}
	news, err := checkpoint.Compare(ctx, s.fs, last.Checkpoint, shared, nil, lenient)
	if err != nil {
		return err
	}
	for _, unread := range news.Unread {
		if !unread.IsTopic() {
			return search.PathError("input", unread.Name, errUnreadByTable)
		}
	}
	for i, in := range s.inputs {
		if !isShared(in) || !in.IsTopic() {
			continue
		}
		if s.inputs[i].Backlog, err = s.readOfTopic(ctx, in.Name, news.Backlogs[in.Name]); err != nil {
			return search.PathError("input", in.Name, err)
		}
	}
	return nil
}

// readOfTopic returns the stretch of a topic that lies before its unread one.
func (s *submission) readOfTopic(ctx context.Context, name string, unread *recordio.Backlog) (*recordio.Backlog, error) {
	read, err := recordio.StatBacklog(ctx, s.fs, name, nil)
	if err != nil {
		return nil, err
	}
	if read.First > unread.First {
		return nil, search.ErrDisplaced
	}
	read.Last, read.End = unread.First, unread.Start
	return read, nil
}
