//go:build upgrade

package upgrade

import (
	"fmt"
	"strings"
	"syscall"
	"testing"

	"github.com/gfskit/gfskit/internal/testcluster"
)

// Each of these commits in a transaction, which a cluster at level 1 does not have.
var tableJobs = [][]string{
	{"wordcount", "gfs:/in", "--output", "gfs:/tables/incremental", "--incremental"},
	{"wordcount", "gfs:/in", "--output", "gfs:/tables/cumulative", "--cumulative"},
	{"wordcount", "gfs:/in", "--output", "gfs:/tables/appended", "--append"},
	{"wordcount", "gfs:/in", "--output", "gfs:/tables/extended", "--part-extension"},
	{"wordcount", "gfs:/in", "--output", "gfs:/tables/sifted", "--bad-records", "gfs:/tables/bad"},
	{"compact", "gfs:/in"},
}

func TestTablesWaitForTheUpgradeAndPlainJobsDoNot(t *testing.T) {
	const counts = "be\t2\nto\t2\nnot\t1\nor\t1\n"
	r := startRelease(t, testcluster.Config{Chunkservers: 2, Workers: 2})
	r.must(r.feed([]byte("to be or not to be\n"), released, "put", "-", "/in/text"))
	job := func(args ...string) error { return r.do(current, append([]string{"run"}, args...)...) }

	// A job that repeats takes the refusal for an outage, and waits for the upgrade.
	var log strings.Builder
	repeating := r.command(current, "run", "wordcount", "gfs:/in", "--output", "gfs:/tables/repeated", "--incremental", "--every", "200ms")
	repeating.Stderr = &log
	r.must(repeating.Start())

	for _, next := range (processes{r.Master, r.Chunkservers[0], r.Workers[0], r.Chunkservers[1], r.Workers[1]}) {
		for _, args := range tableJobs {
			// A new leader has to hear from the servers before it can name them.
			r.eventually("the refusal names the servers to upgrade", func() error {
				refusal := fmt.Sprint(job(args...))
				if !strings.Contains(refusal, "exit status 1") || !strings.Contains(refusal, "upgrade ") {
					t.Fatalf("at level 1, %q gave %s", args, refusal)
				}
				return r.checkNames(refusal)
			})
		}
		r.must(job("wordcount", "gfs:/in", "--output", "gfs:/plain", "--overwrite", "--reducers", "2"))
		r.must(r.expect([]byte(counts), released, "cat", "/plain/_SUCCESS", "/plain/part-*"))
		r.must(r.expect([]byte(".mapreduce\nin\nplain\n"), current, "ls", "/"))
		r.replace(next, current)
	}

	r.awaitNewLevel(r.stampedDirs())
	for _, args := range tableJobs {
		r.must(job(args...))
	}
	for _, table := range []string{"incremental", "cumulative", "appended", "extended", "sifted"} {
		r.must(r.expect([]byte(counts), released, "cat", "/tables/"+table+"/part-*"))
	}
	r.eventually("the job that repeats has committed", func() error { return r.expect([]byte(counts), released, "cat", "/tables/repeated/part-*") })
	r.must(repeating.Process.Signal(syscall.SIGTERM))
	r.must(repeating.Wait())
	if !strings.Contains(log.String(), "upgrade ") {
		t.Errorf("the job that repeats has not said what it waited for:\n%s", &log)
	}
}
