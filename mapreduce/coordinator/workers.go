package coordinator

import (
	"context"
	"fmt"

	"google.golang.org/protobuf/proto"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/release"
	"github.com/gfskit/gfskit/internal/rpc"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

func (s service) Poll(ctx context.Context, req *pb.PollRequest) (*pb.PollResponse, error) {
	if req.Worker.GetAddress() == "" || req.Worker.Slots < 1 {
		return nil, fault.Errorf(fault.Invalid, "a worker needs an address and at least one slot")
	}
	if knows, level := release.LevelOf(req.Worker.FeatureLevel), s.level(); knows < level {
		// A worker of any release stops at this kind of error, and shows the message.
		return nil, fault.Errorf(fault.Invalid, "the cluster is at feature level %d but this worker knows only level %d; upgrade gfs here", level, knows)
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
	orders := &pb.PollResponse{Submitters: map[string]*gfsv1.Identity{}}
	assigned := s.scheduler.Assigned(req.Worker)
	for _, id := range req.AttemptIds {
		if assigned[id] == nil {
			orders.StopAttemptIds = append(orders.StopAttemptIds, id)
		}
		delete(assigned, id)
	}
	for _, attempt := range assigned {
		// A job's inputs and its tasks' results decide the size. A worker that could not read its orders would serve nobody.
		if proto.Size(attempt) > maxAttemptBytes {
			message := fmt.Sprintf("a task's description passes the limit of %d MiB, and is too large to send to a worker", maxAttemptBytes>>20)
			s.scheduler.Finish(attempt.Id, &pb.AttemptResult{Failure: &pb.Failure{Message: message, Permanent: true}})
			s.notify()
			continue
		}
		orders.Submitters[attempt.JobId] = s.jobs[attempt.JobId].user.Identity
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

func (s service) ListWorkers(context.Context, *pb.ListWorkersRequest) (*pb.ListWorkersResponse, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return &pb.ListWorkersResponse{Workers: s.scheduler.Workers()}, nil
}

// ForgetWorker stores nothing, since the next coordinator knows only the workers that call it or that a job needs.
func (s service) ForgetWorker(_ context.Context, req *pb.ForgetWorkerRequest) (*pb.ForgetWorkerResponse, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	known, live := s.scheduler.DropWorker(req.Address)
	if live {
		return nil, fault.Errorf(fault.Invalid, "the worker at %s is live; stop it, and wait up to %v for it to count as dead", req.Address, s.deadAfter)
	}
	return &pb.ForgetWorkerResponse{Known: known}, nil
}

// workersBehind names the live workers that do not know a level. The list is
// complete once a worker that has not called would count as dead.
func (c *coordinator) workersBehind(level release.Level) (workers []string, complete bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, w := range c.scheduler.Workers() {
		if w.Live && release.LevelOf(w.Worker.FeatureLevel) < level {
			workers = append(workers, "worker "+w.Worker.Address)
		}
	}
	return workers, c.ready && c.since(c.readyAt) > c.deadAfter
}
