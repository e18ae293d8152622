package submit

import (
	"context"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/mapreduce/internal/checkpoint"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	"github.com/gfskit/gfskit/mapreduce/internal/search"
	"github.com/gfskit/gfskit/mapreduce/internal/topic"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// snapshotInputs comes before the slow copies, which leaves little time for the cluster's files to change.
// files describes each of the job's inputs.
func (s *submission) snapshotInputs(ctx context.Context, files []*pb.InputFile) error {
	dir, err := s.fs.Stat(ctx, layout.Job(s.id))
	if err != nil {
		return err
	}
	group, copying := errgroup.WithContext(ctx)
	group.SetLimit(parallelCopies)
	if s.Cumulative && s.last.Exists() {
		group.Go(func() error { return s.stageState(copying) })
	}
	for i, in := range s.inputs {
		if !search.InCluster(in.Name) {
			continue
		}
		group.Go(func() error {
			if err := s.snapshot(copying, in, files[i]); err != nil {
				return search.Displaced(in.Name, err)
			}
			// The two share their chunks, which the masters would otherwise copy for as long as the job runs.
			if replication := in.Stored().Replication(); replication < dir.Replication() {
				return s.fs.SetReplication(copying, files[i].Path, replication)
			}
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	return s.checkSnapshots(ctx)
}

func (s *submission) snapshot(ctx context.Context, in checkpoint.Unread, file *pb.InputFile) error {
	switch {
	case in.Backlog != nil:
		return topic.CopyBacklog(ctx, s.fs, in.Stored(), in.Backlog, file)
	case in.IsTopic():
		return topic.Copy(ctx, s.fs, in.Stored(), file.Path)
	}
	return s.fs.Snapshot(ctx, in.Name, file.Path)
}

// checkSnapshots fails unless the job's copies are of the files that were found.
// A snapshot goes by name, so it takes two checks, each for what the other misses.
func (s *submission) checkSnapshots(ctx context.Context) error {
	if !s.search.Mixable() && !s.Tracks() {
		return nil
	}
	// A copy tells which file it stems from, even if that file had the name for only a moment.
	// Those of a topic's segments were checked when they were made.
	copies := map[string]*gfs.FileInfo{}
	for info, err := range s.fs.List(ctx, layout.Job(s.id)) {
		if err != nil {
			return err
		}
		copies[info.Path()] = info
	}
	for i, in := range s.inputs {
		if !search.InCluster(in.Name) || in.IsTopic() {
			continue
		}
		copied := copies[layout.Input(s.id, i)]
		if copied == nil || copied.CreationID() != in.Stored().CreationID() {
			return search.PathError("input", in.Name, search.ErrDisplaced)
		}
		in.Copied(copied)
	}
	if s.Tracks() { // the checkpoint says just what was read, and the next run finds the rest
		return nil
	}
	// But a directory can be replaced by a snapshot of itself, whose files stem from the same ones.
	return s.search.CheckInPlace(ctx, s.fs)
}
