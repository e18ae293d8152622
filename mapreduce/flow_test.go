package mapreduce_test

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/flow"
)

// asFlow makes the test binary the command of listedWords.
const asFlow = "MAPREDUCE_TEST_FLOW"

func wordItself(s string) string { return s }

func tally(words flow.Collection[string]) flow.Collection[string] {
	counts := flow.ReduceByKey(words, func(w string) (string, int) { return w, 1 }, func(a, b int) int { return a + b })
	return flow.Map(counts, func(p flow.Pair[string, int]) string { return fmt.Sprint(p.Key, "=", p.Value, *mark) })
}

// listedWords takes several jobs. It counts the words that are on a list, and writes all distinct ones on the side.
var listedWords = flow.New("listed", func(p *flow.Plan) {
	words, list := flow.Read(p, mapreduce.ReadLines()), flow.ReadNamed(p, "list", mapreduce.ReadLines())
	listed := flow.BroadcastJoin(words, list, wordItself, wordItself, func(word, _ string) string { return word })
	flow.Sort(tally(listed), wordItself).Write(mapreduce.WriteLines())
	flow.Sort(flow.Distinct(words), wordItself).WriteNamed("all", mapreduce.WriteLines())
})

var distinctWords = flow.New("distinct", func(p *flow.Plan) {
	flow.Distinct(flow.Read(p, mapreduce.ReadLines())).Write(mapreduce.WriteLines())
})

func refuse(word string) func(*mapreduce.Task, string, func(string)) error {
	return func(_ *mapreduce.Task, line string, emit func(string)) error {
		if line == word {
			return mapreduce.Permanent(errors.New(word))
		}
		emit(line)
		return nil
	}
}

// pickyList has its bad records in the first job, and reads its main input in the second.
var pickyList = flow.New("picky list", func(p *flow.Plan) {
	list := flow.FlatMap(flow.ReadNamed(p, "list", mapreduce.ReadLines()), refuse("bad"))
	listed := flow.BroadcastJoin(flow.Read(p, mapreduce.ReadLines()), list, wordItself, wordItself, func(word, _ string) string { return word })
	listed.Write(mapreduce.WriteLines())
})

// pickyWords takes two jobs. The word "bad" is a bad record in the first, and "fatal" fails the second.
var pickyWords = flow.New("picky", func(p *flow.Plan) {
	words := flow.FlatMap(flow.Read(p, mapreduce.ReadLines()), refuse("bad"))
	flow.FlatMap(flow.Union(flow.Distinct(words), words), refuse("fatal")).Write(mapreduce.WriteLines())
})

func (c *cluster) readParts(dir string) (content string) {
	for _, part := range c.glob(dir + "/part-*") {
		content += c.read(part)
	}
	return content
}

func TestAFlowCommitsNothingBeforeItsLastJob(t *testing.T) {
	c := startCluster(t)
	c.put("/fails", "bad\nfatal\n")
	c.put("/works", "bad\nfine\n")
	opts := mapreduce.Options{Inputs: []string{"gfs:/fails"}, Output: "gfs:/out", BadRecords: "gfs:/dead", Append: true}
	expectError(t, c.run(pickyWords, opts).err, "fatal")
	opts.Inputs = []string{"gfs:/works"}
	got := c.run(pickyWords, opts)
	dead := c.readParts("/dead")
	if got.err != nil || got.report.Counters["skipped_records"] != 1 || strings.Count(dead, "\n") != 1 || !strings.Contains(dead, "gfs:/works") {
		t.Errorf("got %+v, and the bad records %s", got, dead)
	}
}

func TestEarlierBadRecordsAreNoInputThatLetsAFlowOverwrite(t *testing.T) {
	c := startCluster(t)
	c.put("/list", "bad\nfine\n")
	c.put("/binary/a.pdf", "%PDF-1.7")
	c.put("/table/day=1/a", "fine\n")
	c.put("/out/part-00000", "precious")
	opts := mapreduce.Options{Joins: map[string][]string{"list": {"gfs:/list"}}, Output: "gfs:/out", BadRecords: "gfs:/dead", Overwrite: true}
	opts.Inputs = []string{"gfs:/binary"}
	expectError(t, c.run(pickyList, opts).err, "replaces nothing")
	opts.Inputs, opts.Partitions = []string{"gfs:/table"}, []string{"day=2"}
	expectError(t, c.run(pickyList, opts).err, "replaces nothing")
	if got := c.readParts("/out"); got != "precious" {
		t.Errorf("the output holds %q", got)
	}
}

func TestStepsAppendNothingThatIncrementalRunsWill(t *testing.T) {
	c := startCluster(t)
	c.put("/in/a", "a\n")
	must(t, c.run(distinctWords, mapreduce.Options{Inputs: []string{"gfs:/in"}, Output: "gfs:/table", Incremental: true}).err)
	c.put("/in/z", "z\n")
	opts := mapreduce.Options{Inputs: []string{"gfs:/in/z"}, Output: "gfs:/table", Append: true}
	expectError(t, c.run(pickyWords, opts).err, "have yet to read it")
	opts.Inputs = []string{"gfs:/in/a"}
	if got := c.run(pickyWords, opts); got.err != nil || c.readParts("/table") != "a\na\na\n" {
		t.Errorf("with what they have read: %+v, and the table has %q", got, c.readParts("/table"))
	}
}

func TestAFlowIsACommand(t *testing.T) {
	dir := t.TempDir()
	list, all := filepath.Join(dir, "list"), filepath.Join(dir, "all")
	must(t, os.WriteFile(list, []byte("be\nto\n"), 0o600))
	command := func(args ...string) (string, error) {
		cmd := exec.CommandContext(t.Context(), os.Args[0], args...)
		cmd.Env = append(os.Environ(), asFlow+"=1", "TMPDIR="+dir, "GFS_DATA="+dir, "GFS_MASTER=", "GFS_CREDENTIALS=")
		cmd.Stdin = strings.NewReader("to\nbe\nor\nto\n") // two jobs need it, and it can be read only once
		out, err := cmd.CombinedOutput()
		return string(out), err
	}
	if out, err := command("-", "--join", "list="+list, "--side-output", "all="+all, "--mark", "!"); err != nil || out != "be=1!\nto=2!\n" {
		t.Errorf("got %q, %v", out, err)
	}
	if written, err := os.ReadFile(all); err != nil || string(written) != "be\nor\nto\n" {
		t.Errorf("the side output is %q, %v", written, err)
	}
	for flag, want := range map[string]string{"--explain": "job 5 of 5\n", "--help": "INPUT... --join list=PATH --side-output all=PATH [flags]"} {
		if out, err := command(flag); err != nil || !strings.Contains(out, want) {
			t.Errorf("%s gave %v and\n%s", flag, err, out)
		}
	}
}

func TestFlowsOnACluster(t *testing.T) {
	c := startCluster(t)
	c.put("/in/a", "to\nbe\nto\n")
	c.put("/list", "nothing\n")
	c.put("/taken/old", "")
	opts := mapreduce.Options{
		Inputs: []string{"gfs:/in"}, Joins: map[string][]string{"list": {"gfs:/list"}}, Output: "gfs:/out", SideOutputs: map[string]string{"all": "gfs:/taken"},
		ReportFile: filepath.Join(t.TempDir(), "report"),
	}
	expectError(t, c.run(listedWords, opts).err, "side output all", "--overwrite")
	if report, _ := os.ReadFile(opts.ReportFile); strings.Contains(string(report), "input_records") {
		t.Errorf("a job ran before the side output was refused: %s", report)
	}
	opts.SideOutputs["all"], opts.Detach, opts.ReportFile = "gfs:/all", true, ""
	expectError(t, c.run(listedWords, opts).err, "--detach cannot work")

	opts.Detach = false
	if got := c.run(listedWords, opts); got.err != nil || got.stderr != "" || got.report.Counters["output_records"] != 0 {
		t.Errorf("with nothing listed: %+v", got)
	}
	opts.Append = true
	c.put("/list2", "to\n")
	opts.Joins["list"] = []string{"gfs:/list2"}
	must(t, c.run(listedWords, opts).err)
	if out, all := c.readParts("/out"), c.readParts("/all"); out != "to=2\n" || all != "be\nto\nbe\nto\n" {
		t.Errorf("the outputs are %q and %q", out, all)
	}

	// A flow of one job is that job.
	opts = mapreduce.Options{Inputs: []string{"gfs:/in"}, Output: "gfs:/distinct", Incremental: true}
	if got := c.run(distinctWords, opts); got.err != nil || !strings.Contains(got.stderr, "sees only the new records") || c.readParts("/distinct") != "be\nto\n" {
		t.Errorf("an incremental run: %+v", got)
	}
	if got := c.run(distinctWords, mapreduce.Options{Inputs: opts.Inputs, Output: "gfs:/detached", Detach: true}); got.err != nil || got.report.JobID == "" {
		t.Errorf("a detached run: %+v", got)
	}
	eventually(t, "the detached job has committed", func() bool { return c.readParts("/detached") == "be\nto\n" })
	c.expectNothingLeft()
}
