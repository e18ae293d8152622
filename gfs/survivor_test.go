package gfs_test

import (
	"io/fs"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/internal/rig"
	"github.com/gfskit/gfskit/gfs/master"
)

// strand leaves the file /d/q with "one " acknowledged on three servers, and "two "
// on its primary alone. The other two are stopped.
func (c *cluster) strand() (primary *rig.Chunkserver, others []*rig.Chunkserver) {
	f := open(c.t, c.Client, "/d/q")
	c.append(f, "one ")
	first := c.chunks("/d/q")[0].Replicas[0].Address
	for _, server := range c.Chunkservers {
		if server.Listen == first {
			primary = server
		} else {
			others = append(others, server)
		}
	}
	hasty := open(c.t, c.Connect(gfs.Config{Timeout: 200 * time.Millisecond}), "/d/q")
	for _, server := range others {
		server.Stop()
	}
	_, err := hasty.Append(c.t.Context(), []byte("two "))
	wantError(c.t, err, gfs.ErrUnavailable)
	return primary, others
}

func TestAWriteThatOneReplicaHasIsNeitherShownNorLogged(t *testing.T) {
	c := start(t, master.Config{}, 3)
	primary, others := c.strand()
	wantFile(t, c.Client, "/d/q", []byte("one "))

	primary.Stop()
	for _, server := range others {
		server.Start()
	}
	wantFile(t, c.Client, "/d/q", []byte("one "))
	must(t, c.Snapshot(t.Context(), "/d", "/copy"))
	c.append(open(t, c.Client, "/d/q"), "three")
	wantFile(t, c.Client, "/d/q", []byte("one three"))
}

func TestALoneReplicaThatNobodyVouchesForIsNotBelieved(t *testing.T) {
	for name, remedy := range map[string]func(*cluster){
		"another chunkserver": func(c *cluster) { c.Add().Start() },
		"replication 1":       func(c *cluster) { must(c.t, c.SetReplication(c.t.Context(), "/d/q", 1)) },
	} {
		t.Run(name, func(t *testing.T) {
			c := start(t, master.Config{DeadAfter: brisk}, 3)
			c.strand()
			c.Master.Stop() // and forgets what the primary has told it
			c.Master.Start()
			hasty := c.Connect(gfs.Config{Timeout: 200 * time.Millisecond})
			eventually(t, "a stat names the cause", func() bool {
				_, err := hasty.Stat(t.Context(), "/d/q")
				wantError(t, err, gfs.ErrUnavailable)
				return strings.Contains(err.Error(), "cannot tell whether its last write was acknowledged")
			})
			report, err := c.Check(t.Context(), "/")
			if must(t, err); report.Unreadable != 1 || report.Problems[0].Path != "/d/q" {
				t.Errorf("the check found %+v", report)
			}
			remedy(c)
			wantFile(t, c.Client, "/d/q", []byte("one two "))
		})
	}
}

func TestEachAcknowledgedWriteMovesTheTime(t *testing.T) {
	c := start(t, master.Config{}, 3)
	put(t, c.Client, "/f", make([]byte, mib+10))
	f := open(t, c.Client, "/f")
	modified := func() time.Time {
		info, err := c.Stat(t.Context(), "/f")
		must(t, err)
		return info.ModTime()
	}
	overwrite := func() {
		_, err := f.WriteAt([]byte("x"), 0)
		must(t, err)
	}
	extend := func() { c.append(f, "x") }
	restart := func() {
		c.Master.Stop()
		c.Master.Start()
	}
	steps := [][]func(){{extend}, {extend}, {overwrite}, {overwrite}, {extend, restart}, {extend}, {extend}, {overwrite}, {overwrite, restart}}
	for i, step := range steps {
		before := modified()
		for do := range slices.Values(step) {
			do()
		}
		if after := modified(); !after.After(before) {
			t.Errorf("step %d moved the time from %v to %v", i, before, after)
		}
	}

	extend()
	before := modified()
	must(t, c.Snapshot(t.Context(), "/f", "/copy"))
	if after := modified(); !after.Equal(before) {
		t.Errorf("the end of the lease moved the time from %v to %v", before, after)
	}
}

func TestExtendPastTheEndIsRefusedAndLeavesNoTrace(t *testing.T) {
	c := start(t, master.Config{}, 3)
	put(t, c.Client, "/f", []byte("ten bytes "))
	f := open(t, c.Client, "/f")
	for _, size := range []int64{11, mib, mib + 1, 3 * mib} {
		_, err := f.Extend([]byte("x"), size)
		wantError(t, err, fs.ErrExist)
	}
	c.append(f, "more")
	wantFile(t, c.Client, "/f", []byte("ten bytes more"))
}

func TestAppendAfterASnapshotIsPurgedCopiesNothing(t *testing.T) {
	c := start(t, master.Config{}, 3)
	data := noise(1, mib/2)
	put(t, c.Client, "/f", data)
	must(t, c.Snapshot(t.Context(), "/f", "/copy"))
	reader := open(t, c.Client, "/copy")
	head := make([]byte, 4)
	_, err := reader.ReadAt(head, 0) // it now has the chunk's location
	must(t, err)
	must(t, c.Purge(t.Context(), "/copy"))

	before := storedFiles(c.Chunkservers[0], "*")
	f := open(t, c.Client, "/f")
	c.append(f, "x")
	if after := storedFiles(c.Chunkservers[0], "*"); !slices.Equal(after, before) {
		t.Errorf("an append turned %v into %v", before, after)
	}

	// An overwrite still goes to a copy, so the snapshot's reader never sees it.
	_, err = f.WriteAt([]byte("over"), 0)
	must(t, err)
	if _, err = reader.ReadAt(head, 0); err == nil {
		wantBytes(t, head, data[:4])
	}
	c.append(f, "y")
	wantFile(t, c.Client, "/f", slices.Concat([]byte("over"), data[4:], []byte("xy")))
}
