package mapreduce_test

import (
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/chunkserver"
	"github.com/gfskit/gfskit/gfs/master"
	"github.com/gfskit/gfskit/internal/jobclient"
	"github.com/gfskit/gfskit/internal/rpc/rpctest"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/coordinator"
	"github.com/gfskit/gfskit/mapreduce/worker"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// asCommand makes the test binary a command that runs the scripted job, with its value as Script.Dir.
const asCommand = "MAPREDUCE_TEST_COMMAND"

// asSequence makes it a command that runs the halving sequence.
const asSequence = "MAPREDUCE_TEST_SEQUENCE"

// holdTasks makes each task process wait, before it does anything,
// for the file "go" in the directory that is its value.
const holdTasks = "MAPREDUCE_TEST_HOLD"

func TestMain(m *testing.M) {
	if s := (script{Dir: os.Getenv(holdTasks)}); s.Dir != "" {
		s.first(fmt.Sprint("held-", os.Getpid()))
		s.await("go")
	}
	mapreduce.ServeTasks(scripted(nil), visits, sortLines, copyRecords, copyTable, purchases, weigh, halving, inquiry, firstCells, labelLines, byFirstWord,
		ledgerJob(nil), typed, sketch, traits, listedWords, distinctWords, pickyWords, pickyList)
	if os.Getenv(asFlow) != "" {
		mapreduce.Main(listedWords)
	}
	if os.Getenv(asSequence) != "" {
		mapreduce.Main(halving)
	}
	if dir := os.Getenv(asCommand); dir != "" {
		mapreduce.Main(scripted(&script{Dir: dir}))
	}
	os.Exit(m.Run())
}

// A cluster has three hosts, each with a chunkserver and a worker of one slot.
type cluster struct {
	t           *testing.T
	fs          *gfs.Client
	addr        string
	credentials string
	workers     []*worker.Server
	workerDirs  []string
}

func startCluster(t *testing.T) *cluster {
	t.Helper()
	return startClusterWith(t, 1<<20)
}

func startClusterWith(t *testing.T, chunkSize int64) *cluster {
	t.Helper()
	m, err := coordinator.Start(t.Context(), coordinator.Config{
		Master: master.Config{Dir: t.TempDir(), ChunkSize: chunkSize, Replication: 2}, WorkerDeadAfter: 2 * time.Second,
	})
	must(t, err)
	t.Cleanup(func() { must(t, m.Close()) })
	c := &cluster{t: t, addr: m.Addr()}
	c.fs, err = gfs.Connect(t.Context(), gfs.Config{Masters: []string{c.addr}})
	must(t, err)
	t.Cleanup(func() { c.fs.Close() })
	for i := range 3 {
		server, err := chunkserver.Start(t.Context(), chunkserver.Config{Masters: []string{c.addr}, Dirs: []string{t.TempDir()}, Host: fmt.Sprint("host", i)})
		must(t, err)
		t.Cleanup(func() { must(t, server.Close()) })
	}
	for i := range 3 {
		dir := t.TempDir()
		w, err := worker.Start(t.Context(), worker.Config{Masters: []string{c.addr}, Dir: dir, Listen: rpctest.ReservePort(t), Host: fmt.Sprint("host", i), Slots: 1})
		must(t, err)
		t.Cleanup(func() { must(t, w.Close()) })
		c.workers, c.workerDirs = append(c.workers, w), append(c.workerDirs, dir)
	}
	return c
}

func (c *cluster) liveWorkers() (live, known int) {
	c.t.Helper()
	jobs, err := jobclient.Dial([]string{c.addr}, "", 0, nil)
	must(c.t, err)
	defer jobs.Close()
	resp, err := jobs.ListWorkers(c.t.Context(), &pb.ListWorkersRequest{})
	must(c.t, err)
	for _, w := range resp.GetWorkers() {
		if w.GetLive() {
			live++
		}
	}
	return live, len(resp.GetWorkers())
}

func (c *cluster) put(path, content string) {
	c.t.Helper()
	w, err := c.fs.Create(c.t.Context(), path)
	must(c.t, err)
	_, err = io.WriteString(w, content)
	must(c.t, err)
	must(c.t, w.Close())
}

func (c *cluster) read(path string) string {
	c.t.Helper()
	content, err := fs.ReadFile(c.fs.FS(c.t.Context()), path[1:])
	must(c.t, err)
	return string(content)
}

func (c *cluster) glob(pattern string) []string {
	c.t.Helper()
	var paths []string
	for info, err := range c.fs.Glob(c.t.Context(), pattern) {
		must(c.t, err)
		paths = append(paths, info.Path())
	}
	return paths
}

type outcome struct {
	stdout, stderr string
	report         *mapreduce.Report
	err            error
}

func (c *cluster) run(program mapreduce.Program, opts mapreduce.Options) outcome {
	var stdout, stderr strings.Builder
	opts.Cluster.Masters, opts.Stdout, opts.Stderr = []string{c.addr}, &stdout, &stderr
	opts.Cluster.Credentials = c.credentials
	report, err := mapreduce.Run(c.t.Context(), program, opts)
	return outcome{stdout.String(), stderr.String(), report, err}
}

func (c *cluster) runInBackground(program mapreduce.Program, opts mapreduce.Options) <-chan outcome {
	done := make(chan outcome, 1)
	go func() { done <- c.run(program, opts) }()
	return done
}

// workerFiles matches a pattern within the workers' directories of jobs.
func (c *cluster) workerFiles(pattern string) (paths []string) {
	for _, dir := range c.workerDirs {
		paths = append(paths, glob(filepath.Join(dir, "*", "jobs", pattern))...)
	}
	return paths
}

func (c *cluster) expectNothingLeft() {
	c.t.Helper()
	eventually(c.t, "the jobs' files are gone", func() bool {
		return len(c.glob("/.mapreduce/jobs/*"))+len(c.workerFiles("*")) == 0
	})
}

func inputs(paths ...string) mapreduce.Options { return mapreduce.Options{Inputs: paths} }

func glob(pattern string) []string {
	paths, _ := filepath.Glob(pattern) // fails only for a malformed pattern
	return paths
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func expectError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("the error is %q, want it to say %q", fmt.Sprint(err), part)
		}
	}
}

func eventually(t *testing.T, what string, condition func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !condition(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}
