//go:build unix

package mapreduce_test

import (
	"io/fs"
	"strings"
	"testing"
	"time"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/recordio"
)

func TestATableThatIsPutBackStopsItsReaders(t *testing.T) {
	c, ctx := startTableCluster(t), t.Context()
	c.put("/in/a", "a\n")
	c.put("/other/x", "x\n")
	table, reader := incrementally("/table", "gfs:/in"), incrementally("/out", "gfs:/table", "gfs:/other")
	c.expectRun(table, "a 1")
	must(t, c.fs.Snapshot(ctx, "/table", "/earlier"))
	c.put("/in/b", "b\n")
	c.expectRun(table, "a 1,b 1")
	c.expectRun(reader, "a 1 1,b 1 1,x 1")
	must(t, c.fs.Replace(ctx, "/earlier", "/table"))
	c.put("/other/y", "y\n")
	c.expectRun(reader, "a 1 1,b 1 1,x 1,y 1") // a commit in between does not hide it
	c.expectRun(table, "a 1,b 1")
	expectError(t, c.run(scripted(&script{}), reader).err, "input gfs:/table: the directory was replaced by a snapshot")
	reader.IfChanged = "skip"
	c.expectRun(reader, "a 1 1,b 1 1,x 1,y 1")
	c.put("/in/c", "c\n")
	c.expectRun(table, "a 1,b 1,c 1")
	reader.IfChanged = ""
	c.expectRun(reader, "a 1 1,b 1 1,c 1 1,x 1,y 1")
}

func TestALaterSnapshotMayTakeThePlaceOfAnInput(t *testing.T) {
	c, ctx := startTableCluster(t), t.Context()
	for _, step := range [][2]string{{"a", "a 1"}, {"b", "a 1,b 1"}} {
		c.put("/live/"+step[0], step[0]+"\n")
		must(t, c.fs.Snapshot(ctx, "/live", "/next"))
		must(t, c.fs.Replace(ctx, "/next", "/in"))
		c.expectRun(incrementally("/out", "gfs:/in"), step[1])
		must(t, c.fs.Remove(ctx, "/live/"+step[0]))
	}
}

func TestThereIsAWayOnFromATopicThatWasPutBack(t *testing.T) {
	c, ctx := startTableCluster(t), t.Context()
	c.createTopic("/t", recordio.TopicConfig{}, "a")
	must(t, c.fs.Snapshot(ctx, "/t", "/earlier"))
	c.addRecords("/t", "b")
	opts := incrementally("/out", "gfs:/t")
	c.expectRun(opts, "a 1,b 1")
	must(t, c.fs.Replace(ctx, "/earlier", "/t"))
	expectError(t, c.run(scripted(&script{}), opts).err, "input gfs:/t: it does not hold the records", "--if-changed")
	opts.IfChanged = "skip"
	c.expectRun(opts, "a 1,b 1")
	c.addRecords("/t", "c")
	c.expectRun(incrementally("/out", "gfs:/t"), "a 1,b 1,c 1")
}

func TestAFirstRunDoesNotAddToAnOutputThatHasAppeared(t *testing.T) {
	c, s := startTableCluster(t), &script{Dir: t.TempDir()}
	c.put("/in/a", "hang once\n")
	slow := c.runInBackground(scripted(s), incrementally("/out", "gfs:/in"))
	eventually(t, "the task runs", func() bool { return s.has("hung") })
	must(t, c.run(scripted(s), mapreduce.Options{Inputs: []string{"gfs:/in"}, Output: "gfs:/out"}).err)
	s.first("go")
	if expectError(t, (<-slow).err, "has no checkpoint"); c.linesOf("/out") != "hang once 1" {
		t.Errorf("the output has %q", c.linesOf("/out"))
	}
}

func TestARepeatedJobStopsIfItsOutputIsMoved(t *testing.T) {
	c := startTableCluster(t)
	c.put("/in/a", "a\n")
	opts := incrementally("/out", "gfs:/in")
	c.expectRun(opts, "a 1")
	c.put("/in/b", "b\n")
	opts.Every = 10 * time.Millisecond
	done := c.runInBackground(scripted(&script{}), opts)
	eventually(t, "it has committed", func() bool { return len(c.glob("/out/part-*")) == 2 })
	must(t, c.fs.Rename(t.Context(), "/out", "/moved"))
	expectError(t, (<-done).err, "output gfs:/out: it was moved")
}

func TestOneRunByAnotherUserLeavesATableToItsOwner(t *testing.T) {
	t.Parallel()
	c, ctx := startSecured(t), t.Context()
	_, err := c.startWorker(t.TempDir(), "")
	must(t, err)
	admin, ana, bo := c.as(c.authority.Admin()), c.as(c.authority.User("ana", "team")), c.as(c.authority.User("bo", "team", "ops"))
	eventually(t, "the cluster takes transactions", func() bool { return admin.fs.CheckTransactions(ctx) == nil })
	for dir, group := range map[string]string{"/team": "team", "/ops": "ops"} {
		must(t, admin.fs.MkdirAllMode(ctx, dir, 0o775))
		must(t, admin.fs.Chown(ctx, dir, "", group))
	}
	opts, want := incrementally("/team/t", "gfs:/team/in"), []string{}
	run := func(p person, name string) outcome {
		admin.put("/team/in/"+name, name+"\n")
		want = append(want, name+" 1")
		return p.run(scripted(&script{}), opts)
	}
	must(t, run(ana, "a").err)
	must(t, run(admin, "b").err)
	must(t, run(ana, "c").err)
	must(t, ana.fs.Chmod(ctx, "/team/t", 0o775))
	expectError(t, run(bo, "d").err, "cannot replace its checkpoint")
	must(t, run(ana, "e").err)
	opts.BadRecords = "gfs:/ops/bad"
	must(t, run(bo, "f").err)
	opts.BadRecords = ""
	must(t, run(ana, "g").err)
	if got := ana.linesOf("/team/t"); got != strings.Join(want, ",") {
		t.Errorf("the table has %q", got)
	}
	for _, part := range ana.glob("/team/t/part-*")[3:] {
		if info, err := ana.fs.Stat(ctx, part); err != nil || info.Mode() != 0o664 {
			t.Errorf("%s is not the team's to compact: %v (%v)", part, info.Mode(), err)
		}
	}
	if info, err := bo.fs.Stat(ctx, "/ops/bad"); err != nil || info.Group() != "ops" || info.Mode() != fs.ModeDir|0o755 {
		t.Errorf("the bad records are %v (%v)", info, err)
	}
}

func TestARunBesideTheIncrementalOnesLeavesThemWhatIsUnread(t *testing.T) {
	c := startTableCluster(t)
	c.createTopic("/in/t", recordio.TopicConfig{}, "a")
	opts := incrementally("/out", "gfs:/in")
	c.expectRun(opts, "a 1")
	c.addRecords("/in/t", "b")
	again := mapreduce.Options{Inputs: []string{"gfs:/in"}, Output: "gfs:/out", Append: true}
	c.expectRun(again, "a 1,a 1")
	must(t, c.fs.Snapshot(t.Context(), "/in/t", "/_copy"))
	c.expectRun(mapreduce.Options{Inputs: []string{"gfs:/_copy/*"}, Output: "gfs:/out", Append: true}, "a 1,a 1,a 1")
	c.put("/in/file", "c\n")
	expectError(t, c.run(scripted(&script{}), again).err, "input gfs:/in/file: the output's incremental runs have yet to read it")
	c.expectRun(opts, "a 1,a 1,a 1,b 1,c 1")
	c.createTopic("/in/new", recordio.TopicConfig{}, "d")
	expectError(t, c.run(scripted(&script{}), again).err, "input gfs:/in/new: the output's incremental runs have yet to read it")
}

func TestAJobDoesNotRaiseTheReplicationOfItsInput(t *testing.T) {
	c, s := startTableCluster(t), &script{Dir: t.TempDir()}
	must(t, c.fs.MkdirAll(t.Context(), "/in"))
	must(t, c.fs.SetReplication(t.Context(), "/in", 1))
	c.put("/in/a", "hang once\n")
	done := c.runInBackground(scripted(s), inputs("gfs:/in"))
	eventually(t, "the task runs", func() bool { return s.has("hung") })
	if copied, err := c.fs.Stat(t.Context(), c.glob("/.mapreduce/jobs/*/input-0")[0]); err != nil || copied.Replication() != 1 {
		t.Errorf("the job's copy has the replication %d (%v)", copied.Replication(), err)
	}
	s.first("go")
	must(t, (<-done).err)
}
