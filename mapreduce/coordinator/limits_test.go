package coordinator

import (
	"slices"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/gfskit/gfskit/internal/rpc"
	"github.com/gfskit/gfskit/mapreduce/internal/bucket"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// submit starts the job j, whose one input has a byte in each of its chunks.
func (s service) submit(t *testing.T, chunks int64, copies int, shuffles ...*pb.Shuffle) error {
	ctx := asRoot(t)
	f, err := s.fs.OpenOrCreate(ctx, "/in")
	must(t, err)
	defer f.Close()
	for i := range chunks {
		_, err = f.WriteAt([]byte("x"), i*s.fs.ChunkSize())
		must(t, err)
	}
	_, err = s.CreateJob(ctx, &pb.CreateJobRequest{JobId: "j", Platform: platform, Digest: "p"})
	must(t, err)
	_, err = s.StartJob(ctx, &pb.StartJobRequest{JobId: "j", Spec: &pb.JobSpec{
		Program: &pb.Program{Digest: "p"}, Platform: platform, Output: "/out", Shuffles: shuffles,
		Inputs: slices.Repeat([]*pb.InputFile{{Path: "/in"}}, copies),
	}})
	return err
}

// finish gives the result of the one attempt that runs.
func (s service) finish(t *testing.T, result *pb.AttemptResult) {
	orders, err := s.Poll(asRoot(t), &pb.PollRequest{Worker: worker})
	must(t, err)
	_, err = s.FinishAttempt(asRoot(t), &pb.FinishAttemptRequest{AttemptId: orders.Start[0].Id, Result: result})
	must(t, err)
}

func TestJobOfTooManyReduceTasksIsRefused(t *testing.T) {
	err := start(t).submit(t, 1, 1, slices.Repeat([]*pb.Shuffle{{Partitions: bucket.Max}}, 11)...)
	if err == nil || !strings.Contains(err.Error(), "limit of 100000") {
		t.Errorf("got %v", err)
	}
}

func TestInputOfTooManyChunksIsNotDivided(t *testing.T) {
	s := start(t)
	must(t, s.submit(t, 21, 50_000))
	resp, err := s.GetJob(asRoot(t), &pb.GetJobRequest{JobId: "j"})
	if must(t, err); !strings.Contains(resp.Job.Status.Error, "limit of 1000000 chunks") {
		t.Errorf("the status is %v", resp.Job.Status)
	}
}

func TestAttemptThatNoWorkerCouldReceiveFailsItsJob(t *testing.T) {
	s := start(t)
	must(t, s.submit(t, 1, 1, &pb.Shuffle{Partitions: 3, Ordered: true}))
	keys := [][]byte{{0}, make([]byte, rpc.MaxMessageBytes*3/4), {1}}
	s.finish(t, &pb.AttemptResult{Run: &pb.RunSummary{Bytes: 300, Samples: keys}})
	orders, err := s.Poll(asRoot(t), &pb.PollRequest{Worker: worker})
	if must(t, err); len(orders.Start) > 0 {
		t.Fatalf("the worker is sent %d bytes", proto.Size(orders))
	}
	if status := s.outcome(t, "j"); !strings.Contains(status.Error, "too large to send") {
		t.Errorf("the error is %q", status.Error)
	}
}

func TestRunningJobShowsItsCounters(t *testing.T) {
	s := start(t)
	must(t, s.submit(t, 1, 1, &pb.Shuffle{Partitions: 1}))
	s.finish(t, &pb.AttemptResult{Counters: map[string]int64{"n": 7}})
	resp, err := s.GetJob(asRoot(t), &pb.GetJobRequest{JobId: "j"})
	if must(t, err); resp.Job.Status.State != pb.JobStatus_STATE_RUNNING || resp.Job.Status.Counters["n"] != 7 {
		t.Errorf("the status is %v", resp.Job.Status)
	}
}
