//go:build upgrade

package upgrade

import (
	"fmt"
	"strings"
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
}

func TestTablesWaitForTheUpgradeAndPlainJobsDoNot(t *testing.T) {
	const counts = "be\t2\nto\t2\nnot\t1\nor\t1\n"
	r := startRelease(t, testcluster.Config{Chunkservers: 2, Workers: 2})
	r.must(r.feed([]byte("to be or not to be\n"), released, "put", "-", "/in/text"))
	job := func(args ...string) error { return r.do(current, append([]string{"run"}, args...)...) }
	repeating := []string{"wordcount", "gfs:/in", "--output", "gfs:/tables/repeated", "--incremental", "--every", "1s"}

	for _, next := range (processes{r.Master, r.Chunkservers[0], r.Workers[0], r.Chunkservers[1], r.Workers[1]}) {
		for _, args := range append(tableJobs, repeating) {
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
		r.must(r.expect([]byte("/in\n/plain\n"), current, "ls", "/"))
		r.replace(next, current)
	}

	r.awaitNewLevel(r.stampedDirs())
	for _, args := range tableJobs {
		r.must(job(args...))
		r.must(r.expect([]byte(counts), released, "cat", strings.TrimPrefix(args[3], "gfs:")+"/part-*"))
	}
}
