package coordinator

import (
	"context"
	"fmt"
	"io/fs"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/chunkserver"
	"github.com/gfskit/gfskit/gfs/master"
	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/disk"
	"github.com/gfskit/gfskit/internal/release"
	"github.com/gfskit/gfskit/internal/wiring"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

const platform = "plan9/arm"

var worker = &pb.Worker{Id: "w", Address: "w", Platform: platform, Slots: 1, FeatureLevel: uint32(release.Latest)}

// storage is the disk of a test's chunkservers.
type storage struct {
	disk.OS
	full    atomic.Bool
	written atomic.Int64 // bytes
}

func (s *storage) OpenFile(name string, flag int) (disk.File, error) {
	file, err := s.OS.OpenFile(name, flag)
	if err != nil {
		return nil, err
	}
	return storedFile{file, s}, nil
}

type storedFile struct {
	disk.File
	on *storage
}

func (f storedFile) WriteAt(p []byte, offset int64) (int, error) {
	if f.on.full.Load() {
		return 0, syscall.ENOSPC
	}
	f.on.written.Add(int64(len(p)))
	return f.File.WriteAt(p, offset)
}

func start(t *testing.T) service {
	t.Helper()
	return startAt(t, release.Latest, new(storage))
}

// startAt returns a coordinator that takes the cluster to be at a level.
// It knows one worker, which stays alive for the whole test.
func startAt(t *testing.T, level release.Level, store *storage) service {
	t.Helper()
	m, err := master.Start(t.Context(), master.Config{Dir: t.TempDir(), ChunkSize: 1 << 20, Replication: 1})
	must(t, err)
	t.Cleanup(func() { must(t, m.Close()) })
	masters := []string{m.Addr()}
	for range 2 {
		server, err := chunkserver.StartWired(t.Context(), chunkserver.Config{Masters: masters, Dirs: []string{t.TempDir()}}, wiring.Set{FS: store})
		must(t, err)
		t.Cleanup(func() { server.Close() })
	}
	client, err := gfs.Connect(t.Context(), gfs.Config{Masters: masters})
	must(t, err)
	t.Cleanup(func() { client.Close() })
	return lead(t, client, level)
}

func lead(t *testing.T, client *gfs.Client, level release.Level) service {
	t.Helper()
	s := service{coordinator: newCoordinator(func() release.Level { return level }, time.Hour, nil)}
	s.start(client)
	t.Cleanup(s.stop)
	_, err := s.Poll(asRoot(t), &pb.PollRequest{Worker: worker})
	must(t, err)
	return s
}

func atEachLevel(t *testing.T, test func(*testing.T, service, *storage)) {
	for level := release.First; level <= release.Latest; level++ {
		t.Run(fmt.Sprint("level ", level), func(t *testing.T) {
			t.Parallel()
			store := new(storage)
			test(t, startAt(t, level, store), store)
		})
	}
}

// next closes a coordinator, calls between, and starts another.
func (s service) next(t *testing.T, between func()) service {
	s.stop()
	between()
	return lead(t, s.fs, s.level())
}

// startJob starts a job of one task as the caller in ctx. It calls stage once the job has its directory.
func (s service) startJob(ctx context.Context, t *testing.T, id string, spec *pb.JobSpec, stage ...func()) {
	t.Helper()
	_, err := s.CreateJob(ctx, &pb.CreateJobRequest{JobId: id, Platform: platform, Digest: "p"})
	must(t, err)
	for _, f := range stage {
		f()
	}
	spec.Program, spec.Platform = &pb.Program{Digest: "p"}, platform
	_, err = s.StartJob(ctx, &pb.StartJobRequest{JobId: id, Spec: spec})
	must(t, err)
}

// work does the next task as a worker would, and fails it if its output cannot be written.
func (s service) work(t *testing.T, output string) {
	t.Helper()
	orders := new(pb.PollResponse)
	for len(orders.Start) == 0 {
		var err error
		orders, err = s.Poll(asRoot(t), &pb.PollRequest{Worker: worker})
		must(t, err)
	}
	attempt, result := orders.Start[0], new(pb.AttemptResult)
	user := auth.Identity{Identity: orders.Submitters[attempt.JobId]}
	if err := s.put(auth.As(t.Context(), user), attempt.OutputPath, output); err != nil {
		result.Failure = &pb.Failure{Message: err.Error(), Permanent: true}
	}
	_, err := s.FinishAttempt(asRoot(t), &pb.FinishAttemptRequest{AttemptId: attempt.Id, Result: result})
	must(t, err)
}

func (s service) outcome(t *testing.T, id string) (status *pb.JobStatus) {
	t.Helper()
	for status.GetState() < pb.JobStatus_STATE_SUCCEEDED {
		resp, err := s.WatchJob(asRoot(t), &pb.WatchJobRequest{JobId: id, Known: status})
		must(t, err)
		status = resp.Status
	}
	return status
}

func (s service) put(ctx context.Context, name, content string) error {
	w, err := s.fs.Create(ctx, name)
	if err != nil {
		return err
	}
	defer w.Abort()
	if _, err := w.Write([]byte(content)); err != nil {
		return err
	}
	return w.Close()
}

func (s service) content(t *testing.T, name string) string {
	t.Helper()
	content, err := fs.ReadFile(s.fs.FS(t.Context()), name[1:])
	must(t, err)
	return string(content)
}

func (s service) stat(t *testing.T, name string) *gfs.FileInfo {
	t.Helper()
	info, err := s.fs.Stat(t.Context(), name)
	must(t, err)
	return info
}

func asRoot(t *testing.T) context.Context { return auth.WithCaller(t.Context(), auth.Root) }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
