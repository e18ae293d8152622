//go:build unix

package mapreduce_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/recordio"
)

func TestBadRecordsOfATopicAreRecovered(t *testing.T) {
	c, job := startTableCluster(t), scripted(&script{Dir: t.TempDir()})
	c.createTopic("/events", recordio.TopicConfig{}, "a", "fail", "b")
	opts := incrementally("/table", "gfs:/events")
	opts.BadRecords = "gfs:/dead"
	must(t, c.run(job, opts).err)

	// Still bad, through a directory in the cluster into a local file.
	local := filepath.Join(t.TempDir(), "dead.jsonl")
	must(t, c.run(job, mapreduce.Options{Inputs: []string{"gfs:/dead"}, Output: "gfs:/table", Append: true, BadRecords: local}).err)
	dead, err := os.ReadFile(local)
	must(t, err)
	parts := c.glob("/dead/part-*.jsonl")
	if len(parts) != 1 || c.read(parts[0]) != string(dead) || !strings.Contains(string(dead), `"file":"gfs:/events","offset":`) || !strings.Contains(string(dead), `:1","reason":"told to"`) {
		t.Fatalf("the parts %q became %s", parts, dead)
	}

	must(t, os.WriteFile(local, []byte(strings.Replace(string(dead), `"record":"fail"`, `"record":"mended"`, 1)), 0o666))
	none := filepath.Join(t.TempDir(), "none.jsonl")
	must(t, c.run(job, mapreduce.Options{Inputs: []string{local}, Output: "gfs:/table", Append: true, BadRecords: none}).err)
	if left, err := os.ReadFile(none); err != nil || len(left) > 0 {
		t.Errorf("with no bad record, the file has %q, %v", left, err)
	}
	if got := c.linesOf("/table"); got != "a 1,b 1,mended 1" {
		t.Errorf("the table has %s", got)
	}
}
