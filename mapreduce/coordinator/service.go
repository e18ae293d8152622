package coordinator

import (
	"context"
	"slices"
	"strings"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/release"
	"github.com/gfskit/gfskit/internal/rpc"
	"github.com/gfskit/gfskit/mapreduce/internal/bucket"
	"github.com/gfskit/gfskit/mapreduce/internal/commit"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

const (
	maxJobs = 1000
	// maxUserJobs leaves room for others. Admins are exempt.
	maxUserJobs = 100
	// These keep an attempt's ID valid and the attempt within a message, or workers would refuse the coordinator.
	maxJobID        = 32
	maxProgramBytes = rpc.MaxMessageBytes / 4
	maxInputBytes   = 16 << 10
	maxShuffles     = 100
	maxJobName      = 1 << 10
	maxGuards       = 10
	// maxAttemptBytes fits in a message beside the quarter that a poll's other attempts may fill.
	maxAttemptBytes = rpc.MaxMessageBytes * 5 / 8
	maxReduceTasks  = 100_000
	// joinGrace is how long workers take to find a coordinator that has just started.
	// They may first have to give up on a frozen one.
	joinGrace = rpc.LongestSilence + 3*time.Second
)

// service keeps the RPC methods out of the Coordinator's API.
type service struct {
	pb.UnimplementedCoordinatorServiceServer
	*coordinator
}

func (s service) CreateJob(ctx context.Context, req *pb.CreateJobRequest) (*pb.CreateJobResponse, error) {
	if err := s.admit(ctx); err != nil {
		return nil, err
	}
	if !layout.ValidID(req.JobId) || len(req.JobId) > maxJobID || !layout.ValidID(req.Digest) {
		return nil, fault.Errorf(fault.Invalid, "malformed job ID or digest")
	}
	used, err := s.exists(ctx, layout.Journal(req.JobId))
	if err == nil && !used {
		used, err = s.exists(ctx, layout.Ended(req.JobId))
	}
	var j *job
	if err == nil {
		j, err = s.create(req, submitter(ctx), used)
	}
	// The directory is how the next coordinator learns of the job.
	if err == nil {
		err = s.makeDirs(ctx, j)
	}
	if s.ctx.Err() != nil {
		return nil, errNotReady
	} else if err != nil {
		return nil, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	j.housed = true
	return &pb.CreateJobResponse{ProgramPath: layout.Program(j.owner, req.Digest)}, nil
}

// create returns the job, which an earlier call may have made. used says that a journal or the history has its ID.
func (s service) create(req *pb.CreateJobRequest, user auth.Identity, used bool) (*job, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	own := 0
	for _, j := range s.jobs {
		if j.owner == user.GetUser() {
			own++
		}
	}
	switch j := s.jobs[req.JobId]; {
	case j != nil && j.owner == user.GetUser():
		return j, nil
	case j != nil || used || s.history[req.JobId] != nil:
		return nil, errTaken
	case s.ctx.Err() != nil || s.condemned == req.Digest:
		return nil, errNotReady
	case own >= maxUserJobs && !user.IsAdmin():
		return nil, fault.Errorf(fault.TooLarge, "%s already has the limit of %d jobs for one user; wait for one to end", user.GetUser(), maxUserJobs)
	case len(s.jobs) >= maxJobs:
		return nil, fault.Errorf(fault.TooLarge, "the cluster already has its limit of %d jobs", maxJobs)
	case s.scheduler.Slots(req.Platform) == 0:
		return nil, s.noWorkerFor(req.Platform)
	}
	j := s.addJob(req.JobId, user.GetUser())
	j.user, j.digest = user, req.Digest
	return j, nil
}

func (s service) noWorkerFor(platform string) error {
	kind := fault.Invalid
	if s.since(s.readyAt) < joinGrace {
		kind = fault.Unavailable
	}
	for _, w := range s.scheduler.Workers() {
		if w.Live {
			goos, goarch, _ := strings.Cut(w.Worker.Platform, "/")
			return fault.Errorf(kind, "this program is built for %s but the workers run %s; "+
				"build it with `GOOS=%s GOARCH=%s go build` and submit it from such a machine",
				platform, w.Worker.Platform, goos, goarch)
		}
	}
	return fault.Errorf(kind, "the cluster has no live worker; start one with `gfs worker`")
}

func wellFormed(spec *pb.JobSpec) bool {
	badShuffle := func(s *pb.Shuffle) bool { return s.Partitions < 0 || s.Partitions > bucket.Max }
	badExtent := func(e *pb.Extent) bool { return min(e.Offset, e.Length) < 0 || e.Offset+e.Length < 0 }
	badInput := func(in *pb.InputFile) bool {
		return proto.Size(in) > maxInputBytes || in.OpenSegment.GetLength() < 0 || slices.ContainsFunc(layout.Extents(in), badExtent)
	}
	return layout.ValidID(spec.GetProgram().GetDigest()) && wellFormedOutputs(spec) && len(spec.Name) <= maxJobName && len(spec.Output) <= maxInputBytes &&
		len(spec.Shuffles) <= maxShuffles && !slices.ContainsFunc(spec.Shuffles, badShuffle) && !slices.ContainsFunc(spec.Inputs, badInput)
}

func wellFormedOutputs(spec *pb.JobSpec) bool {
	outputs := spec.Program.Outputs
	if len(outputs) == 0 {
		return !spec.Program.Cumulative && spec.Checkpoint == "" && len(spec.Guards) == 0
	}
	badOutput := func(o *pb.Output) bool { return !layout.ValidOutput(o.Name) || len(o.Path) > maxInputBytes }
	return len(outputs) <= commit.MaxOutputs && !slices.ContainsFunc(outputs, badOutput) && outputs[0].Path == spec.Output &&
		len(spec.Guards) <= maxGuards && (!spec.Program.Cumulative || len(spec.Shuffles) > 0)
}

func (s service) StartJob(ctx context.Context, req *pb.StartJobRequest) (*pb.StartJobResponse, error) {
	spec := req.Spec
	if !wellFormed(spec) {
		return nil, fault.Errorf(fault.Invalid, "malformed description of job %.64q", req.JobId)
	}
	if proto.Size(spec.Program) > maxProgramBytes {
		return nil, fault.Errorf(fault.TooLarge, "the job's parameters, flags and names of side files pass the limit of %d MiB", maxProgramBytes>>20)
	}
	if len(spec.Program.Outputs) > 0 && s.level() < release.Transactions {
		return nil, fault.Errorf(fault.NeedsUpgrade, "the job's outputs need transactions; upgrade every master, chunkserver and worker")
	}
	reduces := 0
	for _, shuffle := range spec.Shuffles {
		reduces += int(shuffle.Partitions)
	}
	if reduces > maxReduceTasks {
		return nil, fault.Errorf(fault.TooLarge, "the job's shuffles have %d partitions in all, more than the limit of %d", reduces, maxReduceTasks)
	}
	if err := s.admitFor(ctx, req.JobId); err != nil {
		return nil, err
	}
	var j *job
	err := s.hold(ctx, func() bool {
		if j = s.touch(ctx, req.JobId); j == nil {
			return true
		}
		if j.spec == nil && j.outcome == nil {
			// The owner's present credentials count: those of CreateJob do not outlast a restart.
			if user := submitter(ctx); user.GetUser() == j.owner {
				j.user = user
			}
			if !j.housed || j.user.Identity == nil {
				j = nil
				return true
			}
			j.spec, j.digest, j.started = spec, spec.Program.Digest, time.Now().UnixNano()
			j.level = s.level()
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
		j := s.touch(ctx, req.JobId)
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
func (s service) touch(ctx context.Context, id string) *job {
	j := s.find(ctx, id)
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
		j := s.find(ctx, req.JobId)
		if j != nil && !j.released {
			j.release(errCancelled)
			s.notify()
		}
		return j == nil
	})
}
