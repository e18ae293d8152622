//go:build upgrade

package upgrade

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/rpc"
	"github.com/gfskit/gfskit/internal/testcluster"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
	"github.com/gfskit/gfskit/recordio"
)

const brokenFile = "/logs/queue"

// The release can log a length that only one replica has. Once that one is lost, it serves nothing of the file.
func TestUpgradeOfABrokenCluster(t *testing.T) {
	for name, order := range map[string]func(*testcluster.Cluster) processes{
		"all upgraded":      (*testcluster.Cluster).Processes,
		"masters alone are": func(c *testcluster.Cluster) processes { return c.Masters },
	} {
		t.Run(name, func(t *testing.T) {
			r := startRelease(t, testcluster.Config{Masters: 3, Chunkservers: 3})
			r.must(r.feed([]byte("sound\n"), released, "append", "/logs/other"))
			acknowledged, lost := r.breakFile()
			for _, p := range order(r.Cluster) {
				r.replace(p, current)
			}
			r.checkServed(acknowledged)
			r.checkNamed(lost)
			r.repair(acknowledged, lost)
		})
	}
}

// breakFile returns the file's acknowledged records as lines, and how many more bytes the master has logged.
func (r *rollout) breakFile() (acknowledged []byte, lost int64) {
	ctx := r.t.Context()
	hasty, err := gfs.Connect(ctx, gfs.Config{Masters: r.masters, Timeout: 5 * time.Second})
	r.must(err)
	defer hasty.Close()
	for n := range 15 { // a chunk and a half
		acknowledged = fmt.Appendf(acknowledged, "%x\n", noise(n, 50_000))
	}
	r.must(r.feed(acknowledged, released, "append", "--producer", "first", brokenFile))
	appender, err := recordio.OpenAppender(ctx, hasty, brokenFile, recordio.AppenderConfig{})
	r.must(err)
	_, err = appender.Append(ctx, []byte("the last that is acknowledged"))
	r.must(err)
	acknowledged = append(acknowledged, "the last that is acknowledged\n"...)
	size := r.sizeOf(brokenFile)
	if size <= chunkSize {
		r.t.Fatalf("the file has %d bytes, and so no sound chunk", size)
	}

	primary := r.primaryOf(brokenFile)
	secondaries := slices.DeleteFunc(slices.Clone(r.Chunkservers), func(p *testcluster.Process) bool { return p == primary })
	for _, p := range secondaries {
		p.Kill()
	}
	if _, err := appender.Append(ctx, []byte("only the primary has this")); err == nil {
		r.t.Fatal("one replica has acknowledged an append")
	}
	_ = appender.Close() // it repeats that error
	if lost = r.sizeOf(brokenFile) - size; lost <= 0 {
		r.t.Fatal("the stat has not exposed the failed append")
	}
	r.loseDisk(primary)
	for _, p := range r.Chunkservers {
		r.must(p.Start(ctx))
	}
	r.awaitServers()
	err = r.do(released, "records", "--timeout", "2s", brokenFile)
	if err == nil {
		r.t.Fatal("the release still reads the file")
	}
	r.logf("the release has logged %d bytes that are nowhere: %v", lost, err)
	return acknowledged, lost
}

func (r *rollout) sizeOf(path string) int64 {
	info, err := r.client.Stat(r.t.Context(), path)
	r.must(err)
	return info.Size()
}

// primaryOf asks for the lease on a file's last chunk, which is the only call that tells.
func (r *rollout) primaryOf(path string) *testcluster.Process {
	info, err := r.client.Stat(r.t.Context(), path)
	r.must(err)
	pool := rpc.NewPool(rpc.DialTCP, nil)
	defer pool.Close()
	master := gfsv1.NewMasterServiceClient(rpc.NewMasters(pool, r.masters, patience))
	lease, err := master.Lease(r.t.Context(), &gfsv1.LeaseRequest{File: info.ID(), Append: true})
	r.must(err)
	return r.process(lease.GetChunk().GetReplicas()[0].GetAddress())
}

func (r *rollout) checkServed(acknowledged []byte) {
	for _, program := range []string{current, released} {
		r.must(r.expect(acknowledged, program, "records", brokenFile))
		r.must(r.do(program, "stat", brokenFile))
		r.must(r.do(program, "get", "-f", brokenFile, r.dir+"/copy"))
	}
	r.must(r.expect(acknowledged, current, "records", "file:"+r.dir+"/copy"))
}

// checkNamed also sees that what would have to log a shorter length is refused, with the remedy.
func (r *rollout) checkNamed(lost int64) {
	for _, program := range []string{current, released} {
		out, err := r.run(program, "fsck", "--json")
		var report struct {
			Unreadable int
			Problems   []struct{ Path, Description string }
		}
		r.must(json.Unmarshal(out, &report))
		if err == nil || report.Unreadable != 1 || report.Problems[0].Path != brokenFile ||
			!strings.Contains(report.Problems[0].Description, fmt.Sprintf("last %d bytes", lost)) {
			r.t.Fatalf("fsck printed %s, and gave %v", out, err)
		}
	}
	for _, args := range [][]string{{"append", brokenFile}, {"snapshot", "/logs", "/refused"}} {
		err := r.feed([]byte("refused\n"), current, append(args, "--timeout", "5s")...)
		if !strings.Contains(fmt.Sprint(err), "--discard-lost") {
			r.t.Errorf("before the repair, gfs %s gave %v", args[0], err)
		}
		r.logf("%v", err)
	}
}

func (r *rollout) repair(acknowledged []byte, lost int64) {
	said, err := r.command(current, "fsck", "--discard-lost").CombinedOutput()
	if err != nil || !strings.Contains(string(said), fmt.Sprintf("discarded %d bytes", lost)) {
		r.t.Fatalf("the repair printed %s, and gave %v", said, err)
	}
	r.must(r.do(released, "snapshot", "/logs", "/snapshot"))
	r.must(r.feed([]byte("after the repair\n"), released, "append", brokenFile))
	r.eventually("every chunk has its three replicas", r.checkSafe)
	r.restartAll()
	r.must(r.do(current, "fsck", "--verify"))
	r.must(r.expect(acknowledged, current, "records", "/snapshot/queue"))
	r.checkServed(append(acknowledged, "after the repair\n"...))
	r.logf("the file is repaired")
}
