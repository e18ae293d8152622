package coordinator

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

func TestSweepRemovesOnlyWhatNoJobNeeds(t *testing.T) {
	s := start(t)
	_, err := s.CreateJob(asRoot(t), &pb.CreateJobRequest{JobId: "live", Platform: platform, Digest: "p00"})
	must(t, err)
	files := []string{layout.Input("live", 0), layout.Input("forgotten", 0)}
	for i := range keptPrograms + 3 {
		files = append(files, layout.Program(auth.AdminUser, fmt.Sprintf("p%02d", i)))
	}
	for _, name := range files {
		w, err := s.fs.Create(asRoot(t), name)
		must(t, err)
		must(t, w.Close())
	}
	s.sweep()

	names := func(dir string) (names []string) {
		entries, err := s.list(dir)
		must(t, err)
		for _, entry := range entries {
			names = append(names, entry.Name())
		}
		return names
	}
	if jobs := names(layout.Jobs); !slices.Equal(jobs, []string{"live"}) {
		t.Errorf("the jobs' directories are %v", jobs)
	}
	if programs := names(layout.ProgramsOf(auth.AdminUser)); len(programs) != keptPrograms+1 || !slices.Equal(programs[:2], []string{"p00", "p03"}) {
		t.Errorf("the programs are %v, want the one in use and the newest %d", programs, keptPrograms)
	}
}

func TestPartsAreWrittenWithTheReplicationOfTheirDestination(t *testing.T) {
	s, ctx := start(t), asRoot(t)
	_, err := s.CreateJob(ctx, &pb.CreateJobRequest{JobId: "j", Platform: platform, Digest: "p"})
	must(t, err)
	must(t, s.fs.Mkdir(ctx, "/safe"))
	must(t, s.fs.SetReplication(ctx, "/safe", 5))
	must(t, s.adoptReplication(&job{id: "j", ctx: ctx, user: submitter(ctx), spec: &pb.JobSpec{Output: "/safe/new/out"}}))
	for name, adopts := range map[string]bool{layout.AttemptOutput("j", "a"): true, layout.Input("j", 0): false} {
		w, err := s.fs.Create(ctx, name)
		must(t, err)
		must(t, w.Close())
		info, err := s.fs.Stat(ctx, name)
		must(t, err)
		if (info.Replication() == 5) != adopts {
			t.Errorf("%s has the replication %d", name, info.Replication())
		}
	}
}

func TestProgramForAnotherPlatformIsRefused(t *testing.T) {
	_, err := start(t).CreateJob(asRoot(t), &pb.CreateJobRequest{JobId: "j", Platform: "linux/amd64", Digest: "p"})
	if err == nil || !strings.Contains(err.Error(), "GOOS=plan9 GOARCH=arm go build") {
		t.Errorf("got %v", err)
	}
}

func TestJobWithoutFilesIsGivenUp(t *testing.T) {
	s := start(t)
	if _, err := s.WatchJob(asRoot(t), &pb.WatchJobRequest{JobId: "old"}); err == nil || !strings.Contains(err.Error(), "run it again") {
		t.Errorf("the client is told %v", err)
	}

	orders, err := s.Poll(asRoot(t), &pb.PollRequest{Worker: worker, JobIds: []string{"old"}, AttemptIds: []string{"old-1"}})
	must(t, err)
	if !slices.Equal(orders.DropJobIds, []string{"old"}) || !slices.Equal(orders.StopAttemptIds, []string{"old-1"}) {
		t.Errorf("the worker is told %v", orders)
	}
}
