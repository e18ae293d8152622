package coordinator

import (
	"context"
	"slices"
	"strings"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/rpc"
	"github.com/gfskit/gfskit/mapreduce/internal/bucket"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

const (
	maxJobs = 1000
	// joinGrace is how long workers take to find a coordinator that has just started.
	joinGrace = 3 * time.Second
)

// service keeps the RPC methods out of the Coordinator's API.
type service struct {
	pb.UnimplementedCoordinatorServiceServer
	*Coordinator
}

func (s service) CreateJob(_ context.Context, req *pb.CreateJobRequest) (*pb.CreateJobResponse, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case !layout.ValidID(req.JobId) || !layout.ValidID(req.Digest):
		return nil, fault.Errorf(fault.Invalid, "malformed job ID or digest")
	case s.jobs[req.JobId] != nil:
		return &pb.CreateJobResponse{}, nil
	case s.fs == nil || s.ctx.Err() != nil || s.condemned == req.Digest:
		return nil, fault.Errorf(fault.Unavailable, "the coordinator is not ready")
	case len(s.jobs) >= maxJobs:
		return nil, fault.Errorf(fault.TooLarge, "the cluster already has its limit of %d jobs", maxJobs)
	case s.scheduler.Slots(req.Platform) == 0:
		return nil, s.noWorkerFor(req.Platform)
	}
	j := &job{id: req.JobId, platform: req.Platform, digest: req.Digest, watched: s.ticks}
	j.ctx, j.cancel = context.WithCancel(s.ctx)
	s.jobs[j.id] = j
	s.spawn(func() { s.drive(j) })
	return &pb.CreateJobResponse{}, nil
}

func (s service) noWorkerFor(platform string) error {
	for _, w := range s.scheduler.Workers() {
		if w.Live {
			goos, goarch, _ := strings.Cut(w.Worker.Platform, "/")
			return fault.Errorf(fault.Invalid, "this program is built for %s but the workers run %s; "+
				"build it with `GOOS=%s GOARCH=%s go build` and submit it from such a machine",
				platform, w.Worker.Platform, goos, goarch)
		}
	}
	kind := fault.Invalid
	if s.since(0) < joinGrace {
		kind = fault.Unavailable
	}
	return fault.Errorf(kind, "the cluster has no live worker; start one with `gfs worker`")
}

func (s service) StartJob(_ context.Context, req *pb.StartJobRequest) (*pb.StartJobResponse, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	j, err := s.touch(req.JobId)
	if err != nil {
		return nil, err
	}
	badShuffle := func(s *pb.Shuffle) bool { return s.Partitions < 0 || s.Partitions > bucket.Max }
	if spec := req.Spec; spec.GetProgram().GetDigest() != j.digest || slices.ContainsFunc(spec.Shuffles, badShuffle) {
		return nil, fault.Errorf(fault.Invalid, "malformed description of job %s", j.id)
	}
	if j.spec == nil {
		j.spec = req.Spec
		s.notify()
	}
	return &pb.StartJobResponse{}, nil
}

func (s service) WatchJob(ctx context.Context, req *pb.WatchJobRequest) (*pb.WatchJobResponse, error) {
	var status *pb.JobStatus
	var err error
	s.longPoll(ctx, func() bool {
		var j *job
		if j, err = s.touch(req.JobId); err == nil {
			status = j.status()
		}
		return err != nil || !proto.Equal(status, req.Known)
	})
	return &pb.WatchJobResponse{Status: status}, err
}

// touch finds a job on behalf of its client. The caller holds mu.
func (s service) touch(id string) (*job, error) {
	j := s.jobs[id]
	if j == nil {
		return nil, fault.Errorf(fault.NotExist,
			"the cluster has lost the job, because the master restarted or heard nothing from this process; run it again")
	}
	j.watched = s.ticks
	return j, nil
}

func (s service) ReleaseJob(ctx context.Context, req *pb.ReleaseJobRequest) (*pb.ReleaseJobResponse, error) {
	s.await(ctx, func() bool {
		j := s.jobs[req.JobId]
		if j != nil {
			j.cancel()
		}
		return j == nil
	})
	return &pb.ReleaseJobResponse{}, ctx.Err()
}

func (s service) ListWorkers(context.Context, *pb.ListWorkersRequest) (*pb.ListWorkersResponse, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return &pb.ListWorkersResponse{Workers: s.scheduler.Workers()}, nil
}

func (s service) Poll(ctx context.Context, req *pb.PollRequest) (*pb.PollResponse, error) {
	if req.Worker.GetAddress() == "" || req.Worker.Slots < 1 {
		return nil, fault.Errorf(fault.Invalid, "a worker needs an address and at least one slot")
	}
	s.mu.Lock()
	joined := s.scheduler.Heartbeat(req.Worker)
	if joined {
		s.log.Info("worker joined", "address", req.Worker.Address, "host", req.Worker.Host, "slots", req.Worker.Slots)
		s.notify()
	}
	s.mu.Unlock()

	var orders *pb.PollResponse
	s.longPoll(ctx, func() bool {
		orders = s.orders(req)
		return joined || len(orders.Start)+len(orders.StopAttemptIds)+len(orders.DropJobIds) > 0
	})
	return orders, nil
}

// orders is the difference between what a worker has and what it should have.
// Nothing is remembered of it, so a lost reply costs nothing.
func (s service) orders(req *pb.PollRequest) *pb.PollResponse {
	orders := &pb.PollResponse{}
	assigned := s.scheduler.Assigned(req.Worker)
	for _, id := range req.AttemptIds {
		if assigned[id] == nil {
			orders.StopAttemptIds = append(orders.StopAttemptIds, id)
		}
		delete(assigned, id)
	}
	for _, attempt := range assigned {
		if orders.Start = append(orders.Start, attempt); proto.Size(orders) > rpc.MaxMessageBytes/4 {
			break // the next poll takes the rest
		}
	}
	for _, id := range req.JobIds {
		if j := s.jobs[id]; j == nil || j.outcome != nil {
			orders.DropJobIds = append(orders.DropJobIds, id)
		}
	}
	return orders
}

func (s service) FinishAttempt(_ context.Context, req *pb.FinishAttemptRequest) (*pb.FinishAttemptResponse, error) {
	if req.Result == nil {
		return nil, fault.Errorf(fault.Invalid, "attempt %s finished without a result", req.AttemptId)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.scheduler.Finish(req.AttemptId, req.Result)
	s.notify()
	return &pb.FinishAttemptResponse{}, nil
}
