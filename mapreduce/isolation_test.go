//go:build unix

package mapreduce_test

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/chunkserver"
	"github.com/gfskit/gfskit/gfs/master"
	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/auth/authtest"
	"github.com/gfskit/gfskit/internal/jobclient"
	"github.com/gfskit/gfskit/internal/rpc"
	"github.com/gfskit/gfskit/internal/rpc/rpctest"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/coordinator"
	"github.com/gfskit/gfskit/mapreduce/internal/executable"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	"github.com/gfskit/gfskit/mapreduce/worker"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// secured is a cluster with TLS, and as yet without a worker.
type secured struct {
	t         *testing.T
	authority *authtest.Authority
	config    master.Config
	master    *master.Server
}

func startSecured(t *testing.T) *secured {
	c := &secured{t: t, authority: authtest.New(t)}
	c.config = master.Config{Dir: t.TempDir(), Listen: rpctest.ReservePort(t), Credentials: c.authority.Server(), Replication: 1}
	c.startMaster()
	t.Cleanup(func() { must(t, c.master.Close()) })
	server, err := chunkserver.Start(t.Context(), chunkserver.Config{Masters: c.masters(), Dirs: []string{t.TempDir()}, Credentials: c.config.Credentials})
	must(t, err)
	t.Cleanup(func() { must(t, server.Close()) })
	return c
}

func (c *secured) startMaster() {
	var err error
	c.master, err = coordinator.Start(c.t.Context(), coordinator.Config{Master: c.config})
	must(c.t, err)
}

func (c *secured) masters() []string { return []string{c.config.Listen} }

func (c *secured) startWorker(dir, taskUser string) (*worker.Server, error) {
	w, err := worker.Start(c.t.Context(), worker.Config{Masters: c.masters(), Credentials: c.config.Credentials, Dir: dir, Slots: 2, TaskUser: taskUser})
	if err == nil {
		c.t.Cleanup(func() { must(c.t, w.Close()) })
	}
	return w, err
}

// A person is the cluster as the holder of some credentials has it.
type person struct {
	*cluster
	jobs *jobclient.Coordinator
}

func (c *secured) as(credentials string) person {
	client, err := gfs.Connect(c.t.Context(), gfs.Config{Masters: c.masters(), Credentials: credentials})
	must(c.t, err)
	jobs, err := jobclient.Dial(c.masters(), credentials, 0, nil)
	must(c.t, err)
	c.t.Cleanup(func() { client.Close(); jobs.Close() })
	return person{&cluster{t: c.t, fs: client, addr: c.config.Listen, credentials: credentials}, jobs}
}

func (p person) list() []*pb.JobInfo {
	resp, err := p.jobs.ListJobs(p.t.Context(), &pb.ListJobsRequest{})
	must(p.t, err)
	return resp.Jobs
}

func (p person) create(id string) error {
	_, err := p.jobs.CreateJob(p.t.Context(), &pb.CreateJobRequest{JobId: id, Platform: executable.Platform, Digest: "d"})
	return err
}

func (p person) expectAccess(path, want string) {
	p.t.Helper()
	info, err := p.fs.Stat(p.t.Context(), path)
	must(p.t, err)
	if got := fmt.Sprintf("%s:%s %o", info.Owner(), info.Group(), info.Mode().Perm()); got != want {
		p.t.Errorf("%s is %s, want %s", path, got, want)
	}
}

func fetch(t *testing.T, w *worker.Server, credentials, job, attempt string) error {
	own, err := auth.Load(credentials)
	must(t, err)
	pool := rpc.NewPool(nil, own)
	defer pool.Close()
	stream, err := pb.NewShuffleServiceClient(pool.Data(w.Addr())).Fetch(t.Context(), &pb.FetchRequest{JobId: job, AttemptId: attempt})
	if err == nil {
		_, err = stream.Recv()
	}
	return err
}

func TestJobsOfTwoUsers(t *testing.T) {
	c, ctx, dir := startSecured(t), t.Context(), t.TempDir()
	t.Setenv("GFS_CREDENTIALS", c.config.Credentials)
	t.Setenv("GFS_LISTEN", c.config.Credentials)
	w, err := c.startWorker(dir, "")
	must(t, err)
	admin, alice, bob := c.as(c.authority.Admin()), c.as(c.authority.User("alice")), c.as(c.authority.User("bob"))
	for _, name := range []string{"alice", "bob"} {
		must(t, admin.fs.Mkdir(ctx, "/"+name))
		must(t, admin.fs.Chown(ctx, "/"+name, name, name+"-team"))
	}
	alice.put("/alice/in", "hang\n")
	bob.put("/bob/in", "a\n")
	must(t, alice.fs.Chmod(ctx, "/alice/in", 0o600))
	to := func(input, output string) mapreduce.Options {
		return mapreduce.Options{Inputs: []string{"gfs:" + input}, Output: "gfs:" + output, Overwrite: true}
	}

	// What can be known at submission is refused then.
	expectError(t, bob.run(sortLines, to("/bob/in", "/alice/a/b")).err, "bob may not write to /alice")
	expectError(t, bob.run(sortLines, to("/alice/in", "/bob/out")).err, "bob may not read")
	must(t, admin.fs.SetByteQuota(ctx, "/bob", 1))
	expectError(t, bob.run(sortLines, to("/bob/in", "/bob/out")).err, "/bob has used up its quota")
	must(t, admin.fs.SetByteQuota(ctx, "/bob", 0))
	if jobs := admin.list(); len(jobs) > 0 {
		t.Fatalf("these were started: %v", jobs)
	}

	s := &script{Dir: t.TempDir()}
	must(t, alice.fs.MkdirAllMode(ctx, "/alice/out", 0o750))
	done := alice.runInBackground(scripted(s), to("/alice/in", "/alice/out"))
	eventually(t, "the map runs", func() bool { return s.has("pid-*") && alice.list()[0].Status.State == pb.JobStatus_STATE_RUNNING })
	id := alice.list()[0].Id
	hidden := func() {
		t.Helper()
		_, err := bob.jobs.GetJob(ctx, &pb.GetJobRequest{JobId: id})
		expectError(t, err, "there is no job")
		_, err = bob.jobs.KillJob(ctx, &pb.KillJobRequest{JobId: id})
		expectError(t, err, "there is no job")
		_, err = bob.jobs.WatchJob(ctx, &pb.WatchJobRequest{JobId: id})
		expectError(t, err, "given the job up")
		_, err = bob.jobs.StartJob(ctx, &pb.StartJobRequest{JobId: id, Spec: &pb.JobSpec{Program: &pb.Program{Digest: "d"}}})
		expectError(t, err, "given the job up")
		_, err = bob.jobs.ReleaseJob(ctx, &pb.ReleaseJobRequest{JobId: id})
		must(t, err)
		expectError(t, bob.create(id), "another job has this ID")
		if mine, all := bob.list(), admin.list(); len(mine) > 0 || all[0].User != "alice" {
			t.Errorf("bob sees %v, and the admin %v", mine, all)
		}
	}
	hidden()
	for _, name := range []string{layout.Input(id, 0), layout.ProgramsOf("alice") + "/x", layout.Ended(id)} {
		_, err := bob.fs.Open(ctx, name)
		expectError(t, err, "permission denied")
	}
	_, err = alice.fs.Create(ctx, layout.Journal(id)+"/9999999999")
	expectError(t, err, "permission denied")

	// Only the job's token fetches, and nothing but a run.
	token, jobDir := glob(dir + "/*/tokens/*")[0], glob(dir + "/*/jobs/*")[0]
	must(t, os.Symlink(c.config.Credentials, layout.Run(jobDir, "link")))
	expectError(t, fetch(t, w, token, id, "link"), "symbolic links")
	expectError(t, fetch(t, w, token, "other", "a"), "only a job's own tasks")
	expectError(t, fetch(t, w, alice.credentials, id, "a"), "only a job's own tasks")

	// The job outlasts a new signing key and a new coordinator, and is still alice's.
	before, err := os.ReadFile(token)
	must(t, err)
	must(t, admin.fs.RevokeCredentials(ctx, c.authority.Server()))
	eventually(t, "the token is renewed", func() bool { now, _ := os.ReadFile(token); return string(now) != string(before) })
	must(t, c.master.Close())
	c.startMaster()
	hidden()
	s.first("go")
	must(t, (<-done).err)
	hidden()
	alice.expectAccess("/alice/out", "alice:alice-team 750")
	alice.expectAccess("/alice/out/part-00000", "alice:alice-team 644")
	eventually(t, "the job's files are gone", func() bool {
		return len(glob(filepath.Join(dir, "*", "tokens", "*")))+len(admin.glob(layout.Jobs+"/*"))+len(admin.glob(layout.Private+"/*")) == 0
	})

	bob.put("/bob/questions", "user\nenvironment\n")
	must(t, bob.run(inquiry, to("/bob/questions", "/bob/new/out")).err)
	bob.expectAccess("/bob/new/out", "bob:bob-team 755")
	if got := bob.read("/bob/new/out/part-00000"); !strings.HasPrefix(got, "bob\n") || strings.Contains(got, c.config.Credentials) {
		t.Errorf("the task says %q", got)
	}

	// A client that checks nothing gets no further.
	must(t, bob.create("raw"))
	_, err = bob.jobs.StartJob(ctx, &pb.StartJobRequest{JobId: "raw", Spec: &pb.JobSpec{
		Program: &pb.Program{Digest: "d"}, Inputs: []*pb.InputFile{{Path: "/alice/in"}}, Output: "/bob/raw",
	}})
	must(t, err)
	if failure := bob.failure("raw"); !strings.Contains(failure, "bob may not read") {
		t.Errorf("the job ended with %q", failure)
	}

	// The clean-up does not delete for bob what bob could only move.
	must(t, admin.fs.MkdirAll(ctx, "/bob/kept/inside"))
	must(t, bob.fs.Rename(ctx, "/bob/kept", layout.Job("raw")+"/kept"))
	_, err = bob.jobs.ReleaseJob(ctx, &pb.ReleaseJobRequest{JobId: "raw"})
	must(t, err)
	if _, err := fs.Stat(admin.fs.FS(ctx), admin.glob("/.trash/raw.*")[0][1:]+"/kept/inside"); err != nil {
		t.Error(err)
	}

	s = &script{Dir: t.TempDir()}
	done = alice.runInBackground(scripted(s), to("/alice/in", "/alice/out"))
	eventually(t, "the map runs", func() bool { return s.has("pid-*") })
	must(t, admin.fs.RevokeCredentials(ctx, alice.credentials))
	expectError(t, (<-done).err, "alice have been revoked")
	if failure := admin.failure(admin.list()[0].Id); !strings.Contains(failure, "as its submitter: the credentials of alice have been revoked") {
		t.Errorf("the job ended with %q", failure)
	}

	for i := range 100 {
		must(t, bob.create(fmt.Sprint("j", i)))
	}
	expectError(t, bob.create("more"), "bob already has the limit of 100 jobs")
	must(t, admin.create("more"))
}

// failure waits until a job has failed, and returns why.
func (p person) failure(id string) string {
	var status *pb.JobStatus
	for deadline := time.Now().Add(time.Minute); status.GetState() != pb.JobStatus_STATE_FAILED && time.Now().Before(deadline); {
		resp, err := p.jobs.GetJob(p.t.Context(), &pb.GetJobRequest{JobId: id, Known: status})
		must(p.t, err)
		status = resp.Job.Status
	}
	return status.GetError()
}
