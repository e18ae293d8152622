//go:build unix

package mapreduce_test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/recordio"
)

func startTableCluster(t *testing.T) *cluster {
	t.Parallel()
	c := startCluster(t)
	eventually(t, "the cluster takes transactions", func() bool { return c.fs.CheckTransactions(t.Context()) == nil })
	return c
}

func incrementally(output string, paths ...string) mapreduce.Options {
	return mapreduce.Options{Inputs: paths, Output: "gfs:" + output, Incremental: true}
}

// linesOf returns those of an output's parts in order, with commas between them.
func (c *cluster) linesOf(output string) string {
	var all string
	for _, part := range c.glob(output + "/part-*") {
		all += c.read(part)
	}
	return strings.Join(slices.Sorted(strings.SplitSeq(strings.TrimSuffix(all, "\n"), "\n")), ",")
}

// expectRun runs the scripted job, and compares all that its output then has.
func (c *cluster) expectRun(opts mapreduce.Options, want string) outcome {
	c.t.Helper()
	got := c.run(scripted(&script{}), opts)
	if lines := c.linesOf(strings.TrimPrefix(opts.Output, "gfs:")); got.err != nil || lines != want {
		c.t.Fatalf("the output has %q and the error is %v, want %q", lines, got.err, want)
	}
	return got
}

func (c *cluster) addRecords(path string, records ...string) {
	c.t.Helper()
	a, err := recordio.OpenAppender(c.t.Context(), c.fs, path, recordio.AppenderConfig{Uncompressed: true})
	must(c.t, err)
	for _, record := range records {
		must(c.t, a.Add(c.t.Context(), []byte(record)))
	}
	must(c.t, a.Close())
}

// everything describes each file and directory of the cluster, those of jobs too.
func (c *cluster) everything() (all []string) {
	c.expectNothingLeft()
	for info, err := range c.fs.Walk(c.t.Context(), "/") {
		must(c.t, err)
		if !strings.HasPrefix(info.Path(), "/.mapreduce/private") {
			all = append(all, fmt.Sprint(info.Path(), info.ID(), info.Size()))
		}
	}
	return all
}

func TestIncrementalRunReadsEachFileOnce(t *testing.T) {
	c, ctx := startTableCluster(t), t.Context()
	opts := incrementally("/out", "gfs:/in")
	opts.Reducers = 5
	must(t, c.fs.MkdirAll(ctx, "/in"))
	if c.expectRun(opts, ""); len(c.glob("/out")) > 0 {
		t.Error("a first run without input has made the output")
	}
	c.put("/in/a", "a\n")
	c.put("/in/empty", "")
	c.expectRun(opts, "a 1")

	before := c.everything()
	if got := c.expectRun(opts, "a 1"); got.report.Job != "" || !slices.Equal(c.everything(), before) {
		t.Errorf("with nothing new, the job %q has changed the cluster", got.report.Job)
	}

	must(t, c.fs.Rename(ctx, "/in/a", "/in/a.1"))
	c.put("/in/a", "rotated\n")
	must(t, c.fs.Remove(ctx, "/in/empty"))
	c.put("/in/empty", "filled\n")
	c.expectRun(opts, "a 1,filled 1,rotated 1")

	must(t, c.fs.Rename(ctx, "/in/a.1", "/away"))
	c.put("/in/sub/b", "b\n")
	c.expectRun(opts, "a 1,b 1,filled 1,rotated 1")
	must(t, c.fs.Rename(ctx, "/away", "/in/back"))
	must(t, c.fs.Rename(ctx, "/in", "/moved"))
	must(t, c.fs.Snapshot(ctx, "/out", "/copy"))
	c.put("/moved/c", "c\n")
	c.expectRun(incrementally("/copy", "gfs:/moved"), "a 1,b 1,c 1,filled 1,rotated 1")

	for _, part := range c.glob("/copy/part-*") {
		if c.read(part) == "" || !strings.HasSuffix(part, ".txt") {
			t.Errorf("%s is empty, or lacks its extension", part)
		}
	}
	for entry, err := range c.fs.Trash(ctx) {
		if err != nil || !strings.HasPrefix(entry.OriginalPath, "/in") {
			t.Errorf("the runs have put %v into the trash (%v)", entry, err)
		}
	}
}

func TestChangedInputIsAnErrorThatSaysHowToGoOn(t *testing.T) {
	c, ctx := startTableCluster(t), t.Context()
	replace := func(path, content string) {
		c.put("/next", content)
		must(t, c.fs.Replace(ctx, "/next", path))
	}
	for name, test := range map[string]struct {
		change      func(dir string)
		path, again string
	}{
		"replaced": {func(dir string) { replace(dir+"/d/a", "b\n") }, "/d/a", "a 1,b 1"},
		"appended": {func(dir string) {
			file, err := c.fs.Open(ctx, dir+"/d/a")
			must(t, err)
			defer file.Close()
			_, err = file.Append(ctx, []byte("b\n"))
			must(t, err)
		}, "/d/a", "a 1,a 1,b 1"},
		"overwritten": {func(dir string) {
			file, err := c.fs.Open(ctx, dir+"/d/a")
			must(t, err)
			defer file.Close()
			_, err = file.WriteAt([]byte("b"), 0)
			must(t, err)
		}, "/d/a", "a 1,b 1"},
		"directory": {func(dir string) {
			c.put(dir+"-next/other", "b\n")
			must(t, c.fs.Replace(ctx, dir+"-next", dir+"/d"))
		}, "/d", "a 1,b 1"},
		"above": {func(dir string) {
			c.put(dir+"-next/other/a", "b\n")
			must(t, c.fs.Replace(ctx, dir+"-next", dir))
		}, "", "a 1,b 1"},
	} {
		dir := "/" + name
		c.put(dir+"/d/a", "a\n")
		opts := incrementally(dir+"-skip", "gfs:"+dir)
		c.expectRun(opts, "a 1")
		must(t, c.fs.Snapshot(ctx, dir+"-skip", dir+"-read"))
		test.change(dir)
		expectError(t, c.run(scripted(&script{}), opts).err, "input gfs:"+dir+test.path+": ", "--if-changed")

		for way, want := range map[string]string{"skip": "a 1", "read": test.again} {
			opts := incrementally(dir+"-"+way, "gfs:"+dir)
			opts.IfChanged = way
			if got := c.expectRun(opts, want); !strings.Contains(got.stderr, "gfs:"+dir+test.path+": it has changed") {
				t.Errorf("%s, %s: the warnings are %q", name, way, got.stderr)
			}
			opts.IfChanged = ""
			c.expectRun(opts, want)
		}
	}
}

func TestIncrementalRunReadsEachRecordOfATopicOnce(t *testing.T) {
	c := startTableCluster(t)
	c.createTopic("/t", recordio.TopicConfig{SegmentBytes: 3 << 19})
	opts, next := incrementally("/out", "gfs:/t"), 0
	var want []string
	// The cuts fall within a chunk, after padding, and after a roll.
	for _, records := range []int{1, 2, 0, 30, 1, 150, 3} {
		var batch []string
		for range records {
			batch, next = append(batch, fmt.Sprint(next, strings.Repeat("x", 30_000))), next+1
			want = append(want, batch[len(batch)-1]+" 1")
		}
		c.addRecords("/t", batch...)
		got := c.run(scripted(&script{}), opts)
		must(t, got.err)
		if read := got.report.Counters["input_records"]; read != int64(records) || c.linesOf("/out") != strings.Join(slices.Sorted(slices.Values(want)), ",") {
			t.Fatalf("of %d new records the run has read %d, or the output is wrong", records, read)
		}
	}
	if segments := c.glob("/t/*.seg"); len(segments) < 3 {
		t.Errorf("the topic has only %q", segments)
	}
	expectError(t, c.run(firstCells, incrementally("/table", "gfs:/t")).err, "no header to go by")
}

func TestJobLeavesATopicsOpenSegmentInPlace(t *testing.T) {
	c, s := startTableCluster(t), &script{Dir: t.TempDir()}
	c.createTopic("/t", recordio.TopicConfig{}, "hang once")
	done := c.runInBackground(scripted(s), incrementally("/out", "gfs:/t"))
	eventually(t, "the task runs", func() bool { return s.has("hung") })
	if copies := c.glob("/.mapreduce/jobs/*/input-0/*"); len(copies) > 0 {
		t.Errorf("the job has the snapshots %q", copies)
	}
	c.addRecords("/t", "later")
	s.first("go")
	if got := <-done; got.err != nil || c.linesOf("/out") != "hang once 1" {
		t.Fatalf("the output has %q and the error is %v", c.linesOf("/out"), got.err)
	}
	c.expectRun(incrementally("/out", "gfs:/t"), "hang once 1,later 1")
}

func TestRecordsThatExpireUnreadAreAnError(t *testing.T) {
	c, ctx := startTableCluster(t), t.Context()
	c.createTopic("/t", recordio.TopicConfig{}, "a")
	opts := incrementally("/out", "gfs:/t")
	c.expectRun(opts, "a 1")
	c.addRecords("/t", "b", "c")
	must(t, recordio.SetTopic(ctx, c.fs, "/t", func(cfg *recordio.TopicConfig) { cfg.Keep = time.Second }))
	eventually(t, "the records have expired", func() bool { return len(c.glob("/t/000000000000.seg")) == 0 })
	must(t, recordio.SetTopic(ctx, c.fs, "/t", func(cfg *recordio.TopicConfig) { cfg.Keep = 0 }))
	c.addRecords("/t", "d")
	expectError(t, c.run(scripted(&script{}), opts).err, "input gfs:/t: 2 records expired", "--skip-expired")
	opts.SkipExpired = true
	if got := c.expectRun(opts, "a 1,d 1"); !strings.Contains(got.stderr, "2 records expired") {
		t.Errorf("the warnings are %q", got.stderr)
	}

	must(t, c.fs.Purge(ctx, "/t"))
	c.createTopic("/t", recordio.TopicConfig{}, "e")
	expectError(t, c.run(scripted(&script{}), opts).err, "input gfs:/t: it was replaced by another topic")
	opts.IfChanged = "read"
	c.expectRun(opts, "a 1,d 1,e 1")
}

func TestRunThatIsOvertakenStartsOver(t *testing.T) {
	c := startTableCluster(t)
	for round, want := range []string{"b0 1,hang once 1", "b0 1,b1 1,hang once 1,hang once 1"} {
		s, opts := &script{Dir: t.TempDir()}, incrementally("/out", "gfs:/in")
		c.put(fmt.Sprint("/in/a", round), "hang once\n")
		slow := c.runInBackground(scripted(s), opts)
		eventually(t, "the first copy runs", func() bool { return s.has("hung") })
		must(t, c.run(scripted(s), opts).err)
		c.put(fmt.Sprint("/in/b", round), fmt.Sprintln(fmt.Sprint("b", round)))
		s.first("go")
		if got := <-slow; got.err != nil || c.linesOf("/out") != want {
			t.Fatalf("the output has %q and the error is %v", c.linesOf("/out"), got.err)
		}
	}
	c.expectNothingLeft()
}

func TestOutputMustFitTheMode(t *testing.T) {
	c := startTableCluster(t)
	c.put("/in/a", "a\n")
	c.put("/plain/part-00000", "old 1\n")
	c.put("/days/day=1/part-0.txt", "x\n")
	c.put("/tables/part-0.csv", "x\n")
	for output, cause := range map[string]string{"/plain": "has no checkpoint", "/in/out": "lies in the job's input", "/in": "lies in the job's input"} {
		expectError(t, c.run(scripted(&script{}), incrementally(output, "gfs:/in")).err, "output gfs:"+output, cause)
	}
	for output, cause := range map[string]string{"/days": "the job writes no partitions", "/tables": "the job writes .txt files", "/in": "cannot also write to it"} {
		opts := mapreduce.Options{Inputs: []string{"gfs:/in"}, Output: "gfs:" + output, Append: true}
		expectError(t, c.run(scripted(&script{}), opts).err, "output gfs:"+output, cause)
	}

	expectError(t, c.run(scripted(&script{}), incrementally("/in/out", "gfs:/in/*")).err, "lies in the job's input")
	c.put("/notes/_README", "mine")
	expectError(t, c.run(visits, mapreduce.Options{Inputs: []string{"gfs:/in"}, Output: "gfs:/notes", Cumulative: true}).err, "already exists")

	c.put("/plain/README.md", "about")
	opts := incrementally("/plain", "gfs:/in")
	opts.Append = true
	c.expectRun(opts, "a 1,old 1")
	c.expectRun(mapreduce.Options{Inputs: []string{"-"}, Stdin: strings.NewReader("late\n"), Output: "gfs:/plain", Append: true}, "a 1,late 1,old 1")
	c.expectRun(incrementally("/plain", "gfs:/in"), "a 1,late 1,old 1")
	opts.Append, opts.Overwrite = false, true
	c.expectRun(opts, "a 1")

	must(t, c.fs.Remove(t.Context(), "/plain/_checkpoint/inputs"))
	expectError(t, c.run(scripted(&script{}), incrementally("/plain", "gfs:/in")).err, "gfs:/plain/_checkpoint cannot be used", "undelete")
}

func TestNoOutputCommitsUnlessAllDo(t *testing.T) {
	c, s := startTableCluster(t), &script{Dir: t.TempDir()}
	c.put("/in/a", "hang once\n")
	opts := incrementally("/out", "gfs:/in")
	opts.BadRecords = "gfs:/bad"
	done := c.runInBackground(scripted(s), opts)
	eventually(t, "the task runs", func() bool { return s.has("hung") })
	c.put("/bad", "a file is in the way")
	s.first("go")
	if expectError(t, (<-done).err, "/bad"); len(c.glob("/out")) > 0 {
		t.Error("the main output was committed")
	}
}

func TestReportTellsOfAFailure(t *testing.T) {
	c, file := startTableCluster(t), filepath.Join(t.TempDir(), "report.json")
	c.put("/in/a", "fail\n")
	for input, cause := range map[string]string{"gfs:/in": "told to", "gfs:/missing": "no such file"} {
		got := c.run(scripted(&script{}), mapreduce.Options{Inputs: []string{input}, ReportFile: file})
		encoded, err := os.ReadFile(file)
		must(t, err)
		var report mapreduce.Report
		must(t, json.Unmarshal(encoded, &report))
		if got.err == nil || report.State != "failed" || !strings.Contains(report.Error, cause) || (report.Job != "") != (input == "gfs:/in") {
			t.Errorf("%s: the report is %s", input, encoded)
		}
	}
}
