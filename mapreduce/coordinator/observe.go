package coordinator

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"maps"
	"slices"

	"google.golang.org/protobuf/proto"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/mapreduce/internal/journal"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

func (j *job) visible() bool { return j != nil && (j.spec != nil || j.outcome != nil) }

func (s service) ListJobs(ctx context.Context, _ *pb.ListJobsRequest) (*pb.ListJobsResponse, error) {
	loading := func(j *job) bool { return j.loading }
	err := s.settle(ctx, func() bool { return s.recalled && !slices.ContainsFunc(slices.Collect(maps.Values(s.jobs)), loading) })
	if err != nil {
		return nil, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	all := maps.Clone(s.history)
	for id, j := range s.jobs {
		if j.visible() {
			all[id] = summary(s.describe(j, false))
		}
	}
	maps.DeleteFunc(all, func(_ string, info *pb.JobInfo) bool { return !mayUse(ctx, info.User) })
	return &pb.ListJobsResponse{Jobs: slices.SortedFunc(maps.Values(all), func(a, b *pb.JobInfo) int {
		return cmp.Or(cmp.Compare(b.StartedUnixNanos, a.StartedUnixNanos), cmp.Compare(a.Id, b.Id))
	})}, nil
}

// admitFor is admit, and also waits until a job of an earlier coordinator has been read.
func (s service) admitFor(ctx context.Context, id string) error {
	return s.settle(ctx, func() bool { return s.jobs[id] == nil || !s.jobs[id].loading })
}

func (s service) GetJob(ctx context.Context, req *pb.GetJobRequest) (*pb.GetJobResponse, error) {
	if err := s.admitFor(ctx, req.JobId); err != nil {
		return nil, err
	}
	var info *pb.JobInfo
	s.longPoll(ctx, func() bool {
		j := s.find(ctx, req.JobId)
		if info = nil; j.visible() {
			if info = s.describe(j, req.WithAttempts); j.outcome == nil && j.tasks != nil {
				info.Status.Counters = j.tasks.Counters()
			}
		}
		return info == nil || !proto.Equal(info.Status, req.Known)
	})
	if info != nil {
		return &pb.GetJobResponse{Job: info}, nil
	}
	info, err := s.ended(ctx, req.JobId)
	if err != nil {
		return nil, err
	}
	if !req.WithAttempts {
		info.Attempts = nil
	}
	return &pb.GetJobResponse{Job: info}, nil
}

// ended looks one of the caller's jobs up in the history.
func (s service) ended(ctx context.Context, id string) (*pb.JobInfo, error) {
	// This comes first, since an outcome leaves it only once it is in a file.
	s.mu.Lock()
	unstored := s.unstored[id]
	s.mu.Unlock()
	if unstored != nil && mayUse(ctx, unstored.User) {
		return proto.CloneOf(unstored), nil
	}
	info, err := &pb.JobInfo{}, fs.ErrNotExist
	if layout.ValidID(id) {
		if err = s.checkRoot(ctx); err == nil {
			info, err = journal.ReadOutcome(ctx, s.fs, id)
		}
	}
	if err == nil && !mayUse(ctx, info.User) {
		err = fs.ErrNotExist
	}
	switch {
	case err == nil:
		return info, nil
	case s.ctx.Err() != nil:
		return nil, errNotReady
	case !errors.Is(err, fs.ErrNotExist):
		return nil, err
	}
	return nil, fault.Errorf(fault.NotExist, "there is no job %.64q; `gfs jobs` lists those that run and the last %d that ended", id, keptJobs)
}

func (s service) KillJob(ctx context.Context, req *pb.KillJobRequest) (*pb.KillJobResponse, error) {
	if err := s.admitFor(ctx, req.JobId); err != nil {
		return nil, err
	}
	var info *pb.JobInfo
	err := s.hold(ctx, func() bool {
		j := s.find(ctx, req.JobId)
		if !j.visible() {
			return true
		}
		j.kill(errKilled)
		info = j.outcome
		return info != nil
	})
	if err == nil && info == nil {
		info, err = s.ended(ctx, req.JobId)
	}
	return &pb.KillJobResponse{State: info.GetStatus().GetState()}, err
}
