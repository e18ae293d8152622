//go:build upgrade

package upgrade

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/internal/testcluster"
)

const (
	topic        = "/data/events"
	firstSegment = topic + "/000000000000.seg"
	newerFormat  = "the records have a format after 1"
)

func TestTopicsAndTheRelease(t *testing.T) {
	r := startRelease(t, testcluster.Config{Masters: 1, Chunkservers: 3, Workers: 1})
	r.must(r.do(released, "mkdir", "/data"))
	r.must(r.feed([]byte("some text\n"), released, "put", "-", "/text"))
	r.checkNoTopicYet()
	for _, p := range r.Processes() {
		r.replace(p, current)
		if p != r.Workers[0] {
			r.checkNoTopicYet()
		}
	}
	r.awaitNewLevel(r.stampedDirs())

	r.must(r.do(current, "topic", "create", topic, "--segment-size", "1MiB"))
	r.checkWritersAreRefused(nil)
	var lines []byte
	for _, producer := range [][]string{nil, {"--producer", "named"}, {"--compression", "zstd"}, {"--compression", "none"}} {
		var more []byte
		for i := range 1000 {
			more = fmt.Appendf(more, "%x\n", noise(len(lines)+i, 400))
		}
		r.must(r.feed(more, current, append([]string{"append", topic}, producer...)...))
		lines = append(lines, more...)
	}
	r.must(r.expect(lines, current, "records", topic, "--consumer", "reader"))
	if segments := r.segments(); len(segments) < 2 {
		t.Fatalf("the topic has not rolled: %v", segments)
	}
	r.checkWritersAreRefused(lines)
	r.checkReadersAreRefused()

	for _, output := range []string{topic, topic + "/out", "/data"} {
		r.checkFails("(is a|holds the) topic", releasedJob, "gfs:/text", "--output", "gfs:"+output, "--overwrite")
	}
	r.must(r.expect(lines, current, "records", topic))
}

// checkNoTopicYet sees that a topic is refused with the names of the servers to upgrade, and leaves nothing behind.
func (r *rollout) checkNoTopicYet() {
	r.eventually("the refusal of a topic names the servers to upgrade", func() error {
		err := r.do(current, "topic", "create", topic)
		if !strings.Contains(fmt.Sprint(err), "upgrade") {
			r.t.Fatalf("at level 1, the creation of a topic gave %v", err)
		}
		return r.checkNames(err.Error())
	})
	r.must(r.expect(nil, current, "ls", "/data"))
}

// segments returns the size of each, by its path.
func (r *rollout) segments() map[string]int64 {
	sizes := map[string]int64{}
	for info, err := range r.client.List(r.t.Context(), topic) {
		r.must(err)
		if !info.IsDir() {
			sizes[info.Path()] = info.Size()
		}
	}
	return sizes
}

// checkWritersAreRefused tries the topic and each segment. An empty one has no header that would warn a released appender.
func (r *rollout) checkWritersAreRefused(lines []byte) {
	before := r.segments()
	for _, path := range append(slices.Collect(maps.Keys(before)), topic) {
		for _, args := range [][]string{{"append", path}, {"append", path, "--producer", "named"}} {
			r.checkFails("is a directory|is final|open file of a series|"+newerFormat, released, args...)
		}
	}
	if after := r.segments(); !maps.Equal(before, after) {
		r.t.Errorf("the release changed the segments from %v to %v", before, after)
	}
	r.must(r.expect(lines, current, "records", topic))
}

// checkReadersAreRefused gives the topic to the release in each way that its programs take input.
func (r *rollout) checkReadersAreRefused() {
	r.checkFails("is a directory", released, "records", topic)
	r.checkFails("is a directory", released, "records", "--follow", topic)
	r.checkFails(newerFormat, released, "records", firstSegment)
	r.checkFails(newerFormat, released, "records", "--salvage", firstSegment)

	// Beside a file that it can read, a job might skip the segments and succeed.
	r.must(r.feed([]byte("more text\n"), released, "put", "-", "/data/text"))
	local := filepath.Join(r.dir, "copy.seg")
	segment, err := r.run(released, "cat", firstSegment)
	r.must(err)
	r.must(os.WriteFile(local, segment, 0o666))
	for _, inputs := range [][]string{
		{"gfs:" + topic}, {"gfs:" + topic + "/*"}, {"gfs:" + firstSegment}, {"gfs:/data"}, {"gfs:/text", "gfs:" + topic}, {local},
	} {
		r.checkFails(newerFormat, releasedJob, inputs...)
		r.checkFails(newerFormat, released, append([]string{"run", "wordcount"}, inputs...)...)
		r.checkFails(newerFormat, released, append([]string{"run", "merge", "--raw", "--skip-bad-records", "100000"}, inputs...)...)
	}
	r.must(r.expect([]byte("some\t1\ntext\t1\n"), releasedJob, "gfs:/text"))
}

// checkFails gives a program a line to append, and wants no output and an error that matches a pattern.
func (r *rollout) checkFails(pattern, program string, args ...string) {
	r.t.Helper()
	cmd := r.command(program, args...)
	cmd.Stdin = strings.NewReader("intruder\n")
	out, err := testcluster.Output(cmd)
	if len(out) > 0 || !regexp.MustCompile(pattern).MatchString(fmt.Sprint(err)) {
		r.t.Errorf("%q printed %.80q, and gave %v", cmd.Args, out, err)
	}
}
