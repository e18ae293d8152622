package mapreduce_test

import (
	"testing"

	"github.com/gfskit/gfskit/internal/jobclient"
	"github.com/gfskit/gfskit/internal/release"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

func TestWorkersSayWhichBuildTheyAre(t *testing.T) {
	c := startCluster(t)
	jobs, err := jobclient.Dial([]string{c.addr}, "", 0, nil)
	must(t, err)
	defer jobs.Close()
	resp, err := jobs.ListWorkers(t.Context(), &pb.ListWorkersRequest{})
	must(t, err)
	if len(resp.Workers) != len(c.workers) {
		t.Fatalf("the workers are %v", resp.Workers)
	}
	for _, w := range resp.Workers {
		if w.Worker.Version != release.Version() || release.LevelOf(w.Worker.FeatureLevel) != release.Latest {
			t.Errorf("a worker is listed as %v", w.Worker)
		}
	}
}
