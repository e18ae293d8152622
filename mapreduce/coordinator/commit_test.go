package coordinator

import (
	"context"
	"errors"
	"io/fs"
	"strings"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/release"
	"github.com/gfskit/gfskit/mapreduce/internal/commit"
	"github.com/gfskit/gfskit/mapreduce/internal/journal"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// asAnn gives a user who is no admin the directory /ann.
func (s service) asAnn(t *testing.T) context.Context {
	must(t, s.fs.Mkdir(t.Context(), "/ann"))
	must(t, s.fs.Chown(t.Context(), "/ann", "ann", ""))
	return auth.WithCaller(t.Context(), auth.Identity{Identity: &gfsv1.Identity{User: "ann"}})
}

func TestOverwriteKeepsWhatWasSetOnTheOutput(t *testing.T) {
	atEachLevel(t, func(t *testing.T, s service, _ *storage) {
		root, ann := asRoot(t), s.asAnn(t)
		const out = "/ann/out"
		overwrite := func(id, result string) *pb.JobStatus {
			s.startJob(ann, t, id, &pb.JobSpec{Output: out, Overwrite: true})
			s.work(t, result)
			return s.outcome(t, id)
		}
		overwrite("first", "old")
		must(t, s.fs.Chmod(root, out, 0o710))
		must(t, s.fs.SetReplication(root, out, 2))
		must(t, s.fs.SetRetention(root, out, time.Hour))
		must(t, s.fs.SetByteQuota(root, out, 100))
		must(t, s.fs.SetFileQuota(root, out, 5))

		if status := overwrite("fits", "new"); status.State != pb.JobStatus_STATE_SUCCEEDED {
			t.Fatalf("the status is %v", status)
		}
		if status := overwrite("large", strings.Repeat("x", 101)); !strings.Contains(status.Error, out+" would pass its quota") {
			t.Errorf("with too large an output the status is %v", status)
		}
		dir, part := s.stat(t, out), s.stat(t, layout.Part(out, 0))
		if dir.Mode().Perm() != 0o710 || dir.Owner() != "ann" || part.Replication() != 2 || part.Retention() != time.Hour {
			t.Errorf("the output is %s's, with mode %v, replication %d and retention %v", dir.Owner(), dir.Mode(), part.Replication(), part.Retention())
		}
		if quota, err := s.quotaOf(root, out); quota != (gfs.Quota{Path: out, MaxBytes: 100, MaxFiles: 5, Bytes: 3, Files: 2}) {
			t.Errorf("the quota is %+v (%v)", quota, err)
		}
		if got := s.content(t, part.Path()); got != "new" {
			t.Errorf("the output is %.10q", got)
		}
	})
}

func TestOverwriteLeavesInheritedSettingsInherited(t *testing.T) {
	atEachLevel(t, func(t *testing.T, s service, _ *storage) {
		ctx := asRoot(t)
		must(t, s.fs.MkdirAll(ctx, "/dir/out"))
		must(t, s.fs.SetReplication(ctx, "/dir", 2))
		must(t, s.fs.SetByteQuota(ctx, "/dir", 100))
		s.startJob(ctx, t, "j", &pb.JobSpec{Output: "/dir/out", Overwrite: true})
		s.work(t, "new")
		s.outcome(t, "j")
		must(t, s.fs.SetReplication(ctx, "/dir", 3))
		quotas, err := s.fs.Quotas(ctx, "/dir/out")
		if got := s.stat(t, layout.Part("/dir/out", 0)).Replication(); got != 3 || len(quotas) != 1 {
			t.Errorf("the replication is %d, and the quotas are %v (%v)", got, quotas, err)
		}
	})
}

// expectNothingOfLevel2 checks that a coordinator of the first release could take over.
func (s service) expectNothingOfLevel2(t *testing.T) {
	t.Helper()
	for info, err := range s.fs.Walk(t.Context(), layout.Root) {
		must(t, err)
		if len(info.Attributes()) > 0 {
			t.Errorf("%s has the attributes %v", info.Path(), info.Attributes())
		}
	}
}

func TestJobCommitsInTheWayOfTheLevelAtWhichItStarted(t *testing.T) {
	atEachLevel(t, func(t *testing.T, s service, _ *storage) {
		ctx, first := asRoot(t), s.level() == release.First
		s.startJob(ctx, t, "j", &pb.JobSpec{Output: "/out"})
		entries, err := journal.New(s.fs, layout.Journal("j")).Read(ctx)
		must(t, err)
		if first {
			s.expectNothingOfLevel2(t)
		}
		if level := entries[0].Plan.FeatureLevel; first != (level == 0) {
			t.Errorf("the journal names the level %d", level)
		}

		s.stop()
		s = lead(t, s.fs, release.Latest)
		s.work(t, "result")
		if status := s.outcome(t, "j"); status.State != pb.JobStatus_STATE_SUCCEEDED || s.content(t, layout.Part("/out", 0)) != "result" {
			t.Errorf("the status is %v", status)
		}
		renamed, err := s.exists(ctx, layout.Assembled("j"))
		if transacted := commit.Done(s.stat(t, layout.Job("j")).Attributes()); renamed != first || transacted == first {
			t.Errorf("committed by a rename: %v (%v); by a transaction: %v", renamed, err, transacted)
		}
	})
}

func TestCommitThatFailsLeavesNothingAtTheOutput(t *testing.T) {
	s, ctx := start(t), asRoot(t)
	must(t, s.fs.Mkdir(ctx, "/small"))
	must(t, s.fs.SetByteQuota(ctx, "/small", 1))
	s.startJob(ctx, t, "j", &pb.JobSpec{Output: "/small/new/out"})
	s.work(t, "result")
	status := s.outcome(t, "j")
	if _, err := s.fs.Stat(ctx, "/small/new"); !errors.Is(err, fs.ErrNotExist) || !strings.Contains(status.Error, "/small would pass its quota") {
		t.Errorf("the status is %v, and the output's parent gives %v", status, err)
	}
}

func TestCommittedJobSucceedsAfterARestartWhateverBecameOfItsOutput(t *testing.T) {
	s, ctx := start(t), asRoot(t)
	s.startJob(ctx, t, "j", &pb.JobSpec{Output: "/out", Overwrite: true})
	s.work(t, "result")
	s.outcome(t, "j")
	s = s.next(t, func() {
		must(t, s.fs.Purge(ctx, layout.Ended("j"))) // as if it had stopped right after the commit
		must(t, s.fs.Rename(ctx, "/out", "/moved"))
		must(t, s.put(ctx, "/out/other", "other"))
	})
	if status := s.outcome(t, "j"); status.State != pb.JobStatus_STATE_SUCCEEDED || s.content(t, "/out/other") != "other" {
		t.Errorf("the status is %v", status)
	}
}

func TestCommitThatArrivesAfterAKillIsRefused(t *testing.T) {
	s, ctx := start(t), asRoot(t)
	s.startJob(ctx, t, "j", &pb.JobSpec{Output: "/out"})
	must(t, s.fs.MkdirAll(ctx, layout.Commit("j")))
	_, late := commit.Plan(commit.Job{ID: "j", Holder: s.id, Outputs: []commit.Output{{Staged: layout.Commit("j"), Path: "/out"}}}, nil)
	_, err := s.KillJob(ctx, &pb.KillJobRequest{JobId: "j"})
	must(t, err)
	if err := s.fs.Transact(ctx, late); !errors.Is(err, gfs.ErrCondition) {
		t.Errorf("the commit gives %v", err)
	}
}
