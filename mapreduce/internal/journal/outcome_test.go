package journal

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/gfs/gfstest"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

func TestLargestOutcomeIsStoredInBriefWithoutAChunkserver(t *testing.T) {
	cluster := gfstest.Start(t, gfstest.Config{Chunkservers: 1})
	cluster.StopChunkserver(0)
	long := strings.Repeat("盘", 10_000)
	status := &pb.JobStatus{State: pb.JobStatus_STATE_FAILED, Error: "no space " + long, Counters: map[string]int64{}, NodeLocal: 50_000, RackLocal: 50_000}
	for i := range 1000 {
		status.Counters[fmt.Sprint("counter", i)] = math.MaxInt64
	}
	for range 101 {
		status.Stages = append(status.Stages, &pb.StageStatus{Tasks: 50_000, Done: 50_000})
	}
	info := &pb.JobInfo{
		Id: strings.Repeat("j", 32), User: strings.Repeat("u", 64), Name: long, Output: long, Status: status,
		StartedUnixNanos: math.MaxInt64, EndedUnixNanos: math.MaxInt64,
	}
	if err := WriteBrief(t.Context(), cluster.Client(), info); err != nil {
		t.Fatal(err)
	}
	got, err := ReadOutcome(t.Context(), cluster.Client(), info.Id)
	if got.GetUser() != info.User || got.GetStatus().GetState() != status.State || !strings.HasPrefix(got.GetStatus().GetError(), "no space 盘") {
		t.Errorf("the outcome is %v (%v)", got, err)
	}
}
