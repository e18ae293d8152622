package submit

import (
	"context"
	"errors"
	"io/fs"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/format/hive"
	"github.com/gfskit/gfskit/mapreduce/internal/checkpoint"
	"github.com/gfskit/gfskit/mapreduce/internal/search"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
	"github.com/gfskit/gfskit/recordio"
)

// A run with Append or ReplacePartitions leaves a table's checkpoint as it is. If it took
// records that the incremental runs have yet to read, their next run would add those again.

var errUnreadByTable = fault.Errorf(fault.Invalid, "the output's incremental runs have yet to read it, and would add its records again; run that job first")

// guardTable does nothing unless the job's records go to a table that is added to, perhaps through later steps.
func (s *submission) guardTable(ctx context.Context) error {
	switch {
	case s.continues():
		s.Spec.Guards = append(s.Spec.Guards, s.stepsGuards()...)
		return s.keepToWhatWasRead(ctx, s.main().Path, &s.Spec.Guards)
	case s.main().keepAt != "" && search.InCluster(s.holder.table):
		return s.keepToWhatWasRead(ctx, s.holder.table, &s.holder.guards)
	}
	return nil
}

// stepsGuards are those that earlier steps have left for the job that writes the table. If one fails, another try at that job cannot help.
func (s *submission) stepsGuards() []*pb.Guard {
	if s.holder == nil || s.holder.table != s.main().Path {
		return nil
	}
	return s.holder.guards
}

// keepToWhatWasRead cuts the inputs that the table's incremental runs have too, down to what those have read.
// If there are any, it adds the condition on which the table may be written.
func (s *submission) keepToWhatWasRead(ctx context.Context, table string, guards *[]*pb.Guard) error {
	output := search.ClusterPath(table)
	last, err := checkpoint.Load(ctx, s.fs, output)
	if err != nil {
		return search.PathError("output", table, err)
	}
	followed, err := s.followedBy(ctx, last)
	if err != nil {
		return err
	}
	isShared := func(in checkpoint.Unread) bool {
		return in.Side == "" && search.InCluster(in.Name) && followed[checkpoint.VersionOf(in.Stored()).Identity]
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
	*guards = append(*guards, last.Guard(output))
	// With this policy, all that any later run could read counts as unread.
	news, err := checkpoint.Compare(ctx, s.fs, last.Checkpoint, shared, nil, checkpoint.Policy{IfChanged: checkpoint.Reread, SkipExpired: true})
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

// followedBy returns the identities of the topics that a checkpoint has, and of all that its last run would find now.
func (s *submission) followedBy(ctx context.Context, last checkpoint.Stored) (map[uint64]bool, error) {
	followed := map[uint64]bool{}
	for _, topic := range last.GetTopics() {
		followed[topic.Identity] = true
	}
	filter, err := hive.ParseFilter(last.GetPartitionConditions())
	if err != nil {
		return nil, err
	}
	for _, path := range last.GetInputs() {
		theirs := search.New([]Arg{{Path: path}}, checkpoint.MaxFiles)
		theirs.Prune, theirs.MayMatchNothing = filter.Prune, true
		// What this user cannot reach there is not among this run's inputs.
		if err := theirs.Cluster(ctx, s.fs); err != nil && !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, fs.ErrPermission) {
			return nil, err
		}
		for _, in := range theirs.Found() {
			followed[checkpoint.VersionOf(in.Stored()).Identity] = true
		}
	}
	return followed, nil
}

// readOfTopic returns the stretch of a topic that lies before its unread one.
func (s *submission) readOfTopic(ctx context.Context, name string, unread *recordio.Backlog) (*recordio.Backlog, error) {
	read, err := recordio.StatBacklog(ctx, s.fs, name, nil)
	switch {
	case err != nil:
		return nil, err
	case read.First > unread.First:
		return nil, search.ErrDisplaced
	case unread.Records > 0 && read.First == unread.First && read.Start == unread.Start:
		return nil, errUnreadByTable
	}
	read.Last, read.End = unread.First, unread.Start
	return read, nil
}
