//go:build unix

package mapreduce_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/mapreduce"
)

func cumulatively(output string, paths ...string) mapreduce.Options {
	return mapreduce.Options{Inputs: paths, Output: "gfs:" + output, Cumulative: true, Reducers: 3}
}

func (c *cluster) mustRun(program mapreduce.Program, opts mapreduce.Options) outcome {
	c.t.Helper()
	got := c.run(program, opts)
	must(c.t, got.err)
	return got
}

// joined returns an output's parts, one after another.
func (c *cluster) joined(output string) (all string) {
	for _, part := range c.glob(output + "/part-*") {
		all += c.read(part)
	}
	return all
}

func (c *cluster) replace(path, content string) {
	c.t.Helper()
	must(c.t, c.fs.Remove(c.t.Context(), path))
	c.put(path, content)
}

func TestCumulativeRunsEqualOneRun(t *testing.T) {
	c := startTableCluster(t)
	for name, l := range map[string]ledger{
		"hash": {Lazy: true}, "ordered": {Ordered: true}, "custom": {Custom: true}, "limit": {Limit: 3},
		"chained": {Chained: true}, "joined": {Joined: true}, "sides": {Sides: true},
	} {
		t.Run(name, func(t *testing.T) {
			c := *c
			c.t = t
			c.compareSeries("/"+name, l)
		})
	}
	c.expectNothingLeft()
	for entry, err := range c.fs.Trash(t.Context()) {
		must(t, err)
		for info, err := range c.fs.Walk(t.Context(), entry.Info.Path()) {
			if err != nil || strings.HasPrefix(info.Name(), "state-") || strings.Contains(entry.OriginalPath, "_checkpoint") {
				t.Errorf("the trash has state, in what was %s (%v)", entry.OriginalPath, err)
			}
		}
	}
}

func (c *cluster) compareSeries(dir string, l ledger) {
	random := rand.New(rand.NewPCG(1, uint64(len(dir))))
	whole := mapreduce.Options{Inputs: []string{"gfs:" + dir + "/in"}, Reducers: 3}
	opts := cumulatively(dir+"/out", whole.Inputs...)
	if l.Joined {
		c.put(dir+"/more/empty", "")
		whole.Joins = map[string][]string{"more": {"gfs:" + dir + "/more"}}
		opts.Joins = whole.Joins
	}
	if l.Sides {
		whole.SideOutputs = map[string]string{"lines": "gfs:" + dir + "/all-lines", "accounts": "gfs:" + dir + "/all-accounts"}
		opts.SideOutputs = map[string]string{"lines": "gfs:" + dir + "/lines", "accounts": "gfs:" + dir + "/accounts"}
	}
	// The first run has several blocks of keys, so that an ordered job gets edges. The second has keys
	// on either side of those, and the third leaves most partitions without anything new.
	for run, size := range []struct{ lines, least, accounts int }{{1500, 2000, 600}, {400, 1900, 800}, {1, 1900, 800}} {
		var lines strings.Builder
		for range size.lines {
			fmt.Fprintf(&lines, "a%d %0150d\n", size.least+random.IntN(size.accounts), random.Int())
		}
		input := "/in/"
		if l.Joined && run == 1 {
			input = "/more/"
		}
		c.put(fmt.Sprint(dir, input, run), lines.String())
		if read := c.mustRun(ledgerJob(&l), opts).report.Counters["input_records"]; read != int64(size.lines) {
			c.t.Errorf("run %d has read %d lines, want %d", run, read, size.lines)
		}
		opts.Reducers = 0 // the state says how many
	}
	want := c.mustRun(ledgerJob(&l), whole).stdout
	if got := c.joined(dir + "/out"); got != want || want == "" {
		c.t.Errorf("the runs have left %d bytes, %.300q, and one run gives %d, %.300q", len(got), got, len(want), want)
	}
	if parts := c.glob(dir + "/out/part-*"); l.Ordered && len(parts) < 2 {
		c.t.Errorf("all keys are in %s, so the edges were not put to the test", parts)
	}
	for side := range whole.SideOutputs {
		if got, want := c.linesOf(dir+"/"+side), c.linesOf(dir+"/all-"+side); got != want || want == "" {
			c.t.Errorf("the side output %s has %d bytes, and that of one run %d", side, len(got), len(want))
		}
	}
}

func TestStateDoesNotGrowWithTheRuns(t *testing.T) {
	c := startTableCluster(t)
	var sizes []int64
	for run := range 3 {
		c.put(fmt.Sprint("/in/", run), "a\nb\n")
		sizes = append(sizes, c.mustRun(sketch, cumulatively("/out", "gfs:/in")).report.Counters["state_bytes"])
	}
	if sizes[0] < 600<<10 || slices.Max(sizes) > 601<<10 {
		t.Errorf("the states have %d bytes, want one value of 600 KiB in each", sizes)
	}
	if files := c.glob("/out/_checkpoint/state-*"); len(files) != 3 {
		t.Errorf("the state is %s, want a file for each partition, empty or not", files)
	}
}

func TestStateOfAnotherJobIsRefused(t *testing.T) {
	c := startTableCluster(t)
	c.put("/in/a", "a\n")
	c.put("/side/1", "one")
	c.put("/side/2", "two")
	base := cumulatively("/out", "gfs:/in")
	base.SideFiles = map[string]string{"s": "gfs:/side/1"}
	c.mustRun(typed, base)
	c.put("/in/b", "b\n")
	before := c.everything()

	type job = mapreduce.Job[string, string, extremes, string]
	for want, change := range map[string]func(*job, *mapreduce.Options){
		"with StateVersion 0, not 2":       func(j *job, _ *mapreduce.Options) { j.StateVersion = 2 },
		"another choice of Ordered":        func(j *job, _ *mapreduce.Options) { j.Ordered = true },
		"Ordered or Partition":             func(j *job, _ *mapreduce.Options) { j.Partition = func(string, int) int { return 0 } },
		`by the job "typed", not "sketch"`: func(j *job, _ *mapreduce.Options) { j.Name = "sketch" },
		"3, not 1":                         func(j *job, _ *mapreduce.Options) { j.Limit = 1 },
		"needs a job with a Combine":       func(j *job, _ *mapreduce.Options) { j.Combine = nil },
		"with --reducers 3, not 2":         func(_ *job, o *mapreduce.Options) { o.Reducers = 2 },
		"with --encoding":                  func(_ *job, o *mapreduce.Options) { o.Encoding = "latin1" },
		"the side file s was changed":      func(_ *job, o *mapreduce.Options) { o.SideFiles = map[string]string{"s": "gfs:/side/2"} },
		"left out":                         func(_ *job, o *mapreduce.Options) { o.SideFiles = nil },
		"--cumulative runs write it":       func(_ *job, o *mapreduce.Options) { o.Cumulative, o.Incremental = false, true },
	} {
		changed, opts := *typed, base
		change(&changed, &opts)
		expectError(t, c.run(&changed, opts).err, want)
	}
	for want, program := range map[string]mapreduce.Program{
		"keys of the type string, not int":               constant[int]("typed", extremes{}),
		"not struct{Most int; Least int}":                constant[string]("typed", struct{ Most, Least int }{}),
		"not struct{Least uint; Most uint}":              constant[string]("typed", struct{ Least, Most uint }{}),
		"other parameters: it was not set, and is now 7": mapreduce.WithParams("typed", new(7), func(int) mapreduce.Program { return typed }),
	} {
		expectError(t, c.run(program, base).err, want, "--overwrite")
	}
	if !slices.Equal(c.everything(), before) {
		t.Error("a run that was refused has changed the cluster")
	}

	type renamed struct{ Least, Most int }
	c.mustRun(constant[string]("typed", renamed{}), base)
	base.Overwrite, base.Reducers = true, 2
	if read := c.mustRun(typed, base).report.Counters["input_records"]; read != 2 {
		t.Errorf("with --overwrite the job has read %d lines, want both", read)
	}
}

func TestDamagedStateFailsTheJobAtOnce(t *testing.T) {
	c := startTableCluster(t)
	opts := cumulatively("/out", "gfs:/in")
	opts.Reducers = 1
	job := ledgerJob(&ledger{Limit: 1}) // its Reduce stops before the damage
	var lines strings.Builder
	for i := range 2000 {
		fmt.Fprintf(&lines, "a%04d %0100d\n", i/2, i)
	}
	c.put("/in/a", lines.String())
	c.mustRun(job, opts)
	c.put("/in/b", "b 1\n")
	const file = "/out/_checkpoint/state-00000-of-00001"
	sound, output := c.read(file), c.joined("/out")
	flipped := []byte(sound)
	flipped[len(sound)*3/4] ^= 1
	for _, damaged := range []string{string(flipped), sound[:len(sound)-1], ""} {
		c.replace(file, damaged)
		err := c.run(job, opts).err
		expectError(t, err, "the state gfs:"+file+" is damaged", "--overwrite")
		if strings.Contains(fmt.Sprint(err), "4 times") || c.joined("/out") != output {
			t.Errorf("the task was tried again, or the output has changed: %v", err)
		}
	}
	c.replace(file, sound)
	c.mustRun(job, opts)
}

// The files in testdata/state were written by a run over the words below, and are never made anew.
// They pin the format of runs, the codec, and the hash that gives each key its partition.
func TestStoredStateStaysReadable(t *testing.T) {
	const words = "ox\nhen\ngoat\nsheep\nn\x00ul\ncamel\nllama\nyak\n"
	c := startTableCluster(t)
	opts := cumulatively("/out", "gfs:/in")
	c.put("/in/a", "forgotten\n")
	c.mustRun(traits, opts)
	for _, file := range c.glob("/out/_checkpoint/state-*") {
		stored, err := os.ReadFile(filepath.Join("testdata", "state", path.Base(file)))
		must(t, err)
		c.replace(file, string(stored))
	}
	c.put("/in/b", words)
	c.mustRun(traits, opts)
	want, err := os.ReadFile(filepath.Join("testdata", "state", "output"))
	must(t, err)
	if got := c.joined("/out"); got != string(want) {
		t.Errorf("the output is\n%s\nwant\n%s", got, want)
	}
}
