package e2e

import (
	"bytes"
	"fmt"
	"maps"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/internal/testcluster"
)

// cleanRun puts an input at /in, and returns a check that a job gives what an undisturbed one does.
func (c *cluster) cleanRun() (wantClean func(*gatedJob)) {
	c.put("/in", paddedWords(4))
	want, clean := c.startGated("gfs:/in").finish()
	return func(j *gatedJob) {
		c.t.Helper()
		got, report := j.finish()
		wantSame(c.t, "the output", got, want)
		if !maps.Equal(report.Counters, clean.Counters) || report.Counters["words"] != 1024 {
			c.t.Errorf("the counters are %v, want %v", report.Counters, clean.Counters)
		}
	}
}

// holder returns the worker that has run a job's current attempt for longest.
func (c *cluster) holder(id string) *testcluster.Process {
	c.t.Helper()
	var job struct {
		Attempts []struct{ State, Worker string }
	}
	c.json(&job, "jobs", "show", id)
	for _, a := range job.Attempts {
		if a.State == "running" {
			return c.Workers[slices.IndexFunc(c.Workers, func(p *testcluster.Process) bool { return p.Addr == a.Worker })]
		}
	}
	c.t.Fatalf("no attempt is running: %v", job)
	return nil
}

func TestJobSurvivesKillsInEachPhase(t *testing.T) {
	c := start(t, testcluster.Config{Chunkservers: 3, Workers: 2, WorkerFlags: []string{"--slots", "2"}})
	wantClean := c.cleanRun()

	j, ran := c.startGated("gfs:/in"), map[string]int{}
	for _, phase := range []string{"map", "reduce"} {
		j.reach(phase)
		ran[phase] = j.attempts("ran", phase)
		c.Master.Kill()
		must(t, c.Master.Start(c.ctx))
		j.reach(phase)
		j.open(phase)
	}
	wantClean(j)
	for phase, before := range ran {
		if after := j.attempts("ran", phase); after != before {
			t.Errorf("%d finished %s tasks ran again after a restart", after-before, phase)
		}
	}
	var jobs []struct{ State string }
	if c.json(&jobs, "jobs"); len(jobs) != 2 || jobs[1].State != "succeeded" {
		t.Errorf("after two restarts the jobs are %v", jobs)
	}

	j = c.startGated("gfs:/in")
	for i, phase := range []string{"map", "reduce"} {
		worker := c.holder(j.reach(phase))
		worker.Kill()
		c.Chunkservers[i].Kill()
		must(t, worker.Start(c.ctx))
		if j.open(phase); phase == "map" {
			j.reach("reduce")
			must(t, c.Chunkservers[i].Start(c.ctx))
		}
	}
	wantClean(j)
}

func TestStoppedWorkerDoesNotHoldAJobUp(t *testing.T) {
	c := start(t, testcluster.Config{
		Chunkservers: 1, Workers: 2, MasterFlags: []string{"--replication", "1", "--dead-after", "3s"}, WorkerFlags: []string{"--slots", "1"},
	})
	wantClean := c.cleanRun()
	j := c.startGated("gfs:/in")
	must(t, c.holder(j.reach("map")).Pause())
	wantClean(j)
}

func TestOwnModuleRunsAnywhereAndInEverySlot(t *testing.T) {
	c := start(t, testcluster.Config{Chunkservers: 1, Workers: 3, MasterFlags: []string{"--replication", "1"}, WorkerFlags: []string{"--slots", "2"}})
	text := paddedWords(8)
	c.put("/in", text)
	j := c.startGated("gfs:/in", "--all")
	c.eventually(func() error {
		if held := j.attempts("held", "map"); held < 6 {
			return fmt.Errorf("%d of 6 slots are in use", held)
		}
		return nil
	})
	want, _ := j.finish()

	dir := t.TempDir()
	alone := exec.CommandContext(c.ctx, gatedProgram(t), "-", "--reducers", "3")
	alone.Env, alone.Stdin = append(testcluster.Environment(dir), "TMPDIR="+dir), bytes.NewReader(text)
	got, err := testcluster.Output(alone)
	must(t, err)
	wantSame(t, "the temporary cluster's output", got, want)
	wantEmpty(t, dir)

	j = c.startGated("gfs:/in")
	id := j.reach("map")
	c.gfs("jobs", "kill", id)
	if err := j.wait(); err == nil || !strings.Contains(err.Error(), "the job was killed") {
		t.Errorf("the client of a killed job says %v", err)
	}
	c.wantFailure("the job was killed", "jobs", "wait", id)
}

func TestMapsAreLocalOnSixHosts(t *testing.T) {
	c := start(t, testcluster.Config{Chunkservers: 6, Workers: 6, WorkerFlags: []string{"--slots", "1"}})
	c.put("/in", paddedWords(40))
	if _, report := c.startGated("gfs:/in").finish(); report.Maps != 40 || report.Local < 38 {
		t.Errorf("%d of %d maps were node-local, want 95%% of 40", report.Local, report.Maps)
	}
}
