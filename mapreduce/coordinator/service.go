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
	maxJobs  = 1000
	maxTitle = 1 << 10
	// joinGrace is how long workers take to find a coordinator that has just started.
	joinGrace = 3 * time.Second
)

// service keeps the RPC methods out of the Coordinator's API.
type service struct {
	pb.UnimplementedCoordinatorServiceServer
	*Coordinator
}

func (s service) CreateJob(ctx context.Context, req *pb.CreateJobRequest) (*pb.CreateJobResponse, error) {
	if err := s.admit(ctx); err != nil {
		return nil, err
	}
	if err := s.create(req); err != nil {
		return nil, err
	}
	// The directory is how the next coordinator learns of the job.
	err := s.fs.MkdirAll(ctx, layout.Job(req.JobId))
	if s.ctx.Err() != nil {
		err = errNotReady
	}
	return &pb.CreateJobResponse{}, err
}

func (s service) create(req *pb.CreateJobRequest) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case !layout.ValidID(req.JobId) || !layout.ValidID(req.Digest):
		return fault.Errorf(fault.Invalid, "malformed job ID or digest")
	case s.jobs[req.JobId] != nil:
		return nil
	case s.ctx.Err() != nil || s.condemned == req.Digest:
		return errNotReady
	case len(s.jobs) >= maxJobs:
		return fault.Errorf(fault.TooLarge, "the cluster already has its limit of %d jobs", maxJobs)
	case s.scheduler.Slots(req.Platform) == 0:
		return s.noWorkerFor(req.Platform)
	}
	s.addJob(req.JobId).digest = req.Digest
	return nil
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

func (s service) StartJob(ctx context.Context, req *pb.StartJobRequest) (*pb.StartJobResponse, error) {
	spec := req.Spec
	badShuffle := func(s *pb.Shuffle) bool { return s.Partitions < 0 || s.Partitions > bucket.Max }
	if !layout.ValidID(spec.GetProgram().GetDigest()) || slices.ContainsFunc(spec.Shuffles, badShuffle) || len(spec.Title) > maxTitle {
		return nil, fault.Errorf(fault.Invalid, "malformed description of job %.64q", req.JobId)
	}
	if err := s.admitFor(ctx, req.JobId); err != nil {
		return nil, err
	}
	var j *job
	err := s.hold(ctx, func() bool {
		if j = s.touch(req.JobId); j == nil {
			return true
		}
		if j.spec == nil && j.outcome == nil {
			j.spec, j.digest, j.started = spec, spec.Program.Digest, time.Now().UnixNano()
			s.notify()
		}
		return j.saved != nil || j.outcome != nil
	})
	if err == nil && j == nil {
		_, err = s.gone(ctx, req.JobId)
	}
	return &pb.StartJobResponse{}, err
}

func (s service) WatchJob(ctx context.Context, req *pb.WatchJobRequest) (*pb.WatchJobResponse, error) {
	if err := s.admit(ctx); err != nil {
		return nil, err
	}
	var status *pb.JobStatus
	s.longPoll(ctx, func() bool {
		j := s.touch(req.JobId)
		if status = nil; j != nil {
			status = j.status()
		}
		return status == nil || !proto.Equal(status, req.Known)
	})
	if status != nil {
		return &pb.WatchJobResponse{Status: status}, nil
	}
	status, err := s.gone(ctx, req.JobId)
	if err == nil && proto.Equal(status, req.Known) {
		err = errLost // or the client would ask again without a pause
	}
	return &pb.WatchJobResponse{Status: status}, err
}

// touch finds a job on behalf of its client, or returns nil. The caller holds mu.
func (s service) touch(id string) *job {
	j := s.jobs[id]
	if j != nil {
		j.watched = s.ticks
	}
	return j
}

var errLost = fault.Errorf(fault.NotExist, "the cluster has given the job up, because it heard nothing from this process; run it again")

// gone tells a client what became of a job whose files have been removed.
func (s service) gone(ctx context.Context, id string) (*pb.JobStatus, error) {
	info, err := s.ended(ctx, id)
	// A result that was never copied out went with the files.
	if fault.KindOf(err) == fault.NotExist || err == nil && info.Status.GetState() == pb.JobStatus_STATE_SUCCEEDED && info.Output == "" {
		return nil, errLost
	}
	return info.GetStatus(), err
}

func (s service) ReleaseJob(ctx context.Context, req *pb.ReleaseJobRequest) (*pb.ReleaseJobResponse, error) {
	if err := s.admit(ctx); err != nil {
		return nil, err
	}
	return &pb.ReleaseJobResponse{}, s.hold(ctx, func() bool {
		j := s.jobs[req.JobId]
		if j != nil && !j.released {
			j.release(errCancelled)
			s.notify()
		}
		return j == nil
	})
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
	if err := s.admit(ctx); err != nil {
		return nil, err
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
