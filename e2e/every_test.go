package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/gfskit/gfskit/internal/rpc/rpctest"
	"github.com/gfskit/gfskit/internal/testcluster"
)

const repeated = "the run failed, and will be repeated"

var oneOfEach = testcluster.Config{Chunkservers: 1, Workers: 1, MasterFlags: []string{"--replication", "1"}}

// every returns the command line of a job that keeps copying /in to /out.
func every(flags ...string) []string {
	return append([]string{"run", "grep", ".", "gfs:/in", "--incremental", "--output", "gfs:/out", "--every", "10ms"}, flags...)
}

// A service is a command that runs until it is stopped, with a log that can be read meanwhile.
type service struct {
	*exec.Cmd
	t       *testing.T
	logFile string
}

func startService(t *testing.T, cmd *exec.Cmd) *service {
	t.Helper()
	s := &service{cmd, t, filepath.Join(t.TempDir(), "log")}
	log, err := os.Create(s.logFile)
	must(t, err)
	defer log.Close()
	cmd.Stderr = log
	must(t, cmd.Start())
	t.Cleanup(func() {
		_ = cmd.Wait() // the test's end has killed it, unless it was waited for before
		if t.Failed() {
			t.Logf("the log of %q:\n%s", cmd.Args[1:], s.log())
		}
	})
	return s
}

func (s *service) log() string {
	log, err := os.ReadFile(s.logFile)
	must(s.t, err)
	return string(log)
}

// saysAgain returns a check that passes once the log has gained the text twice, which shows that the first was not the end.
func (s *service) saysAgain(text string) func() error {
	before := len(s.log())
	return func() error {
		if n := strings.Count(s.log()[before:], text); n < 2 {
			return fmt.Errorf("it has said %q %d times", text, n)
		}
		return nil
	}
}

// terminate fails unless the service is still running, and then exits with 0.
func (s *service) terminate() {
	s.t.Helper()
	must(s.t, s.Process.Signal(syscall.SIGTERM))
	must(s.t, s.Wait())
}

// awaitCopies waits until the parts of /out have these lines, which are in order, and each of them once.
func (c *cluster) awaitCopies(want ...string) {
	c.t.Helper()
	c.eventually(func() error {
		out, err := c.Run(c.ctx, "cat", "/out/part-*")
		if got := slices.Sorted(slices.Values(strings.Fields(string(out)))); err == nil && !slices.Equal(got, want) {
			return fmt.Errorf("the output has %q, want %q", got, want)
		}
		return err
	})
}

type listedJob struct {
	State          string
	Started, Ended time.Time
}

// jobs returns the oldest first.
func (c *cluster) jobs() (jobs []listedJob) {
	c.t.Helper()
	c.json(&jobs, "jobs")
	slices.SortFunc(jobs, func(a, b listedJob) int { return a.Started.Compare(b.Started) })
	return jobs
}

// awaitRunningJob is for a cluster whose worker is paused.
func (c *cluster) awaitRunningJob() {
	c.t.Helper()
	c.eventually(func() error {
		if jobs := c.jobs(); len(jobs) == 0 || jobs[len(jobs)-1].State != "running" {
			return fmt.Errorf("the jobs are %v", jobs)
		}
		return nil
	})
}

func TestEveryWaitsForASlowRunAndEndsAtSIGTERM(t *testing.T) {
	c := start(t, oneOfEach)
	c.gfs("topic", "create", "/in")
	job := startService(t, c.Command(c.ctx, every()...))
	must(t, c.appendLines([]byte("a\n"), "/in"))
	c.awaitCopies("a")

	// While one run is held up, several periods pass, and each has new input.
	must(t, c.Workers[0].Pause())
	must(t, c.appendLines([]byte("b\n"), "/in"))
	c.awaitRunningJob()
	for _, line := range []string{"c\n", "d\n", "e\n"} {
		time.Sleep(20 * time.Millisecond)
		must(t, c.appendLines([]byte(line), "/in"))
	}
	must(t, c.Workers[0].Resume())
	c.awaitCopies("a", "b", "c", "d", "e")

	// The signal comes in the middle of a run, which then leaves nothing.
	must(t, c.Workers[0].Pause())
	must(t, c.appendLines([]byte("f\n"), "/in"))
	c.eventually(func() error {
		if jobs := c.jobs(); len(jobs) < 4 {
			return fmt.Errorf("the jobs are %v", jobs)
		}
		return nil
	})
	job.terminate()
	must(t, c.Workers[0].Resume())
	var jobs []listedJob
	c.eventually(func() error {
		if jobs = c.jobs(); jobs[len(jobs)-1].Ended.IsZero() {
			return fmt.Errorf("the jobs are %v", jobs)
		}
		return nil
	})
	c.awaitCopies("a", "b", "c", "d", "e")

	var states []string
	for i, job := range jobs {
		states = append(states, job.State)
		if i > 0 && job.Started.Before(jobs[i-1].Ended) {
			t.Errorf("job %d overlaps the one before: %v", i, jobs)
		}
	}
	if want := []string{"succeeded", "succeeded", "succeeded", "killed"}; !slices.Equal(states, want) {
		t.Errorf("the jobs are %q, want %q", states, want)
	}
}

func TestEveryCarriesOnAfterTheWholeClusterIsKilled(t *testing.T) {
	c := start(t, oneOfEach)
	c.gfs("topic", "create", "/in")
	must(t, c.appendLines([]byte("a\n"), "/in"))
	killAll := func() {
		for _, p := range c.Processes() {
			p.Kill()
		}
	}
	restartOnceMissed := func(job *service) {
		c.eventually(job.saysAgain(repeated))
		for _, p := range c.Processes() {
			must(t, p.Start(c.ctx))
		}
	}

	killAll()
	job := startService(t, c.Command(c.ctx, every("--timeout", "500ms")...))
	restartOnceMissed(job)
	c.awaitCopies("a")

	// The run that this cuts short is resumed by the master, and races with the next.
	must(t, c.Workers[0].Pause())
	must(t, c.appendLines([]byte("b\n"), "/in"))
	c.awaitRunningJob()
	killAll()
	restartOnceMissed(job)
	must(t, c.appendLines([]byte("c\n"), "/in"))
	c.awaitCopies("a", "b", "c")
	job.terminate()
}

func TestEveryFindsAClusterThatStartsAfterIt(t *testing.T) {
	t.Parallel()
	dir := t.TempDir() // the commands look for a cluster here alone
	gfs := func(args ...string) *exec.Cmd { return testcluster.Command(t.Context(), dir, binary(t), args...) }
	up := func() *service {
		return startService(t, gfs("up", "--gateway=", "--chunkservers", "1", "--listen", rpctest.ReservePort(t)))
	}
	waiter := &cluster{t: t}

	first, lines := up(), filepath.Join(t.TempDir(), "lines")
	must(t, os.WriteFile(lines, []byte("a\n"), 0o600))
	waiter.eventually(func() error { return gfs("put", lines, "/in/lines").Run() })
	first.terminate()

	job := startService(t, gfs(every()...))
	waiter.eventually(job.saysAgain("no cluster found"))
	second := up() // at another address
	waiter.eventually(func() error {
		out, err := testcluster.Output(gfs("cat", "/out/part-*"))
		if err == nil {
			wantSame(t, "the output", out, []byte("a\n"))
		}
		return err
	})
	job.terminate()
	second.terminate()
}

func TestEveryStopsAtAnInputThatHasChanged(t *testing.T) {
	c := start(t, oneOfEach)
	c.put("/in/old", []byte("a\n"))
	job := startService(t, c.Command(c.ctx, every()...))
	c.awaitCopies("a")
	c.put("/other", []byte("b\n"))
	c.gfs("mv", "--force", "/other", "/in/old")

	err := job.Wait()
	log := job.log()
	if job.ProcessState.ExitCode() != 1 || !strings.Contains(log, "gfs:/in/old") || !strings.Contains(log, "--if-changed") || strings.Contains(log, repeated) {
		t.Fatalf("it ended with %v, want status 1 and an error that names the file and the way on", err)
	}
	c.awaitCopies("a")

	job = startService(t, c.Command(c.ctx, every("--if-changed", "read")...))
	c.awaitCopies("a", "b")
	job.terminate()
}
