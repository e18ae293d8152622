//go:build unix

package mapreduce_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
)

func TestUserCodeFailures(t *testing.T) {
	c := startCluster(t)
	c.put("/panic", "ok\npanic\n")
	c.put("/exit", "exit\n")
	c.put("/flaky", "a\nfail once\nexit once\na\n")
	program := scripted(&script{Dir: t.TempDir()})
	expectError(t, c.run(program, inputs("gfs:/panic")).err, "failed 4 times", "gfs:/panic, at byte 3: panic: told to", "programs_test.go")
	expectError(t, c.run(program, inputs("gfs:/exit")).err, "gfs:/exit, at byte 0", "exit status 7", "last words")

	got := c.run(program, inputs("gfs:/flaky"))
	must(t, got.err)
	if got.stdout != "a 2\nexit once 1\nfail once 1\n" || got.report.Counters["lines"] != 4 {
		t.Errorf("after two failed attempts: %q, counters %v", got.stdout, got.report.Counters)
	}
	c.expectNothingLeft()
}

// Some reducers have read the first attempts of the maps when the runs go, and
// others will read the second, which scatter the lines differently.
func TestNoLineIsLostOrDoubledWhenRunsAre(t *testing.T) {
	for name, lose := range map[string]func(*cluster){
		"workers stop": func(c *cluster) {
			must(c.t, c.workers[0].Close())
			must(c.t, c.workers[1].Close())
		},
		"files vanish": func(c *cluster) {
			for _, run := range c.workerFiles("*/*.run") {
				must(c.t, os.Remove(run))
			}
		},
		"bits flip": func(c *cluster) {
			for _, run := range c.workerFiles("*/*.run") {
				file, err := os.OpenFile(run, os.O_WRONLY, 0)
				must(c.t, err)
				info, err := file.Stat()
				must(c.t, err)
				_, err = file.WriteAt([]byte("damage"), info.Size()*19/20) // in the last partition
				must(c.t, err)
				must(c.t, file.Close())
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			c, s, lines := startCluster(t), &script{Dir: t.TempDir(), Scatter: true, Hold: true}, numbered(30_000)
			c.put("/in", text(lines))
			done := c.runInBackground(scripted(s), mapreduce.Options{Inputs: []string{"gfs:/in"}, Reducers: 6})
			eventually(t, "one reducer has finished and another waits", func() bool {
				return s.has("held") && len(c.glob(layout.Attempts("*")+"/*")) > 0
			})
			lose(c)
			s.first("go")
			got := <-done
			must(t, got.err)
			if !slices.Equal(slices.Sorted(slices.Values(strings.Split(strings.TrimSuffix(got.stdout, " 1\n"), " 1\n"))), lines) {
				t.Errorf("the output has %d lines, which are not the %d of the input", strings.Count(got.stdout, "\n"), len(lines))
			}
			if n := got.report.Counters["lines"]; n != int64(len(lines)) {
				t.Errorf("the maps counted %d lines", n)
			}
			c.expectNothingLeft()
		})
	}
}

func TestJobSeesItsInputAsSubmittedAndSparesALateOutput(t *testing.T) {
	c, s := startCluster(t), &script{Dir: t.TempDir()}
	c.put("/in", "hang\nfail once\n")
	done := c.runInBackground(scripted(s), mapreduce.Options{Inputs: []string{"gfs:/in"}, Output: "gfs:/out"})
	eventually(t, "the map runs", func() bool { return s.has("pid-*") })
	must(t, c.fs.Purge(t.Context(), "/in"))
	c.put("/out", "precious")
	s.first("go")
	expectError(t, (<-done).err, "gfs:/out appeared while the job ran")
	if got := c.read("/out"); got != "precious" {
		t.Errorf("the output is now %q", got)
	}
	c.expectNothingLeft()
}

// hangingCommand starts the scripted job as a command, and waits until its map hangs.
func hangingCommand(t *testing.T, tmp string, args ...string) (cmd *exec.Cmd, taskGone func() bool) {
	t.Helper()
	s := script{Dir: t.TempDir()}
	cmd = command(t, s, tmp, append(args, "-")...)
	cmd.Stdin = strings.NewReader("hang\n")
	must(t, cmd.Start())
	eventually(t, "the map runs", func() bool { return s.has("pid-*") })
	pid, err := strconv.Atoi(strings.TrimPrefix(filepath.Base(glob(filepath.Join(s.Dir, "pid-*"))[0]), "pid-"))
	must(t, err)
	return cmd, func() bool {
		// In a container nobody may reap an orphan.
		stat, _ := os.ReadFile(filepath.Join("/proc", strconv.Itoa(pid), "stat"))
		return syscall.Kill(pid, 0) != nil || strings.Contains(string(stat), ") Z ")
	}
}

func command(t *testing.T, s script, tmp string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(t.Context(), os.Args[0], args...)
	cmd.Env = append(os.Environ(), asCommand+"="+s.Dir, "TMPDIR="+tmp, "GFS_DATA="+s.Dir, "GFS_MASTER=", "GFS_CREDENTIALS=")
	return cmd
}

func TestInterruptLeavesNothing(t *testing.T) {
	c := startCluster(t)
	for _, args := range [][]string{nil, {"--master", c.addr}} {
		tmp := t.TempDir()
		cmd, taskGone := hangingCommand(t, tmp, append(args, "--output", filepath.Join(tmp, "out"))...)
		must(t, cmd.Process.Signal(os.Interrupt))
		expectError(t, cmd.Wait(), "exit status 1")
		eventually(t, "the task is gone", taskGone)
		if left := glob(filepath.Join(tmp, "*")); len(left) > 0 {
			t.Errorf("%v: left %v", args, left)
		}
	}
	c.expectNothingLeft()
}

func TestKilledWorkerTakesItsTasksAlong(t *testing.T) {
	tmp := t.TempDir()
	cmd, taskGone := hangingCommand(t, tmp)
	must(t, cmd.Process.Kill())
	expectError(t, cmd.Wait(), "killed")
	eventually(t, "the task is gone", taskGone)
	if len(glob(filepath.Join(tmp, "*"))) != 1 || len(glob(filepath.Join(tmp, "*", "*", "jobs", "*"))) > 0 {
		t.Error("want the cluster's directory, without the job's files")
	}

	// The next command removes the rest, even though nobody reads its output.
	next := command(t, script{Dir: t.TempDir()}, tmp, "-")
	r, w, err := os.Pipe()
	must(t, err)
	defer w.Close()
	must(t, r.Close())
	next.Stdin, next.Stdout = strings.NewReader("word"), w
	must(t, next.Run())
	if left := glob(filepath.Join(tmp, "*")); len(left) > 0 {
		t.Errorf("left %v", left)
	}
}

func TestJobOfAKilledClientIsGivenUp(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	cmd, taskGone := hangingCommand(t, t.TempDir(), "--master", c.addr)
	must(t, cmd.Process.Kill())
	expectError(t, cmd.Wait(), "killed")
	eventually(t, "the task is gone", taskGone)
	c.expectNothingLeft()
}

func TestClusterWithoutWorkersSaysSo(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	for _, w := range c.workers {
		must(t, w.Close())
	}
	eventually(t, "the workers are listed as dead", func() bool {
		live, known := c.liveWorkers()
		return live == 0 && known == 3
	})
	c.put("/in", "a")
	expectError(t, c.run(sortLines, inputs("gfs:/in")).err, "no live worker; start one with `gfs worker`")
}
