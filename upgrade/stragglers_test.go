//go:build upgrade

package upgrade

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/internal/testcluster"
)

// A master that is down holds the level back. A chunkserver or a worker does not, and so comes back too old for it.
func TestServersThatMissTheUpgrade(t *testing.T) {
	r := startRelease(t, testcluster.Config{Masters: 3, Chunkservers: 3, Workers: 2})
	countWords := r.storeText()
	master, chunkserver, worker := r.Masters[0], r.Chunkservers[0], r.Workers[0]
	for _, p := range slices.Concat(r.Masters[1:], r.Chunkservers[1:], r.Workers[1:]) {
		r.replace(p, current)
	}
	for _, p := range (processes{master, chunkserver, worker}) {
		r.must(p.Stop())
	}
	r.eventually("only the master is named", func() error {
		refusal := fmt.Sprint(r.useNewFeatures(r.client))
		if !strings.Contains(refusal, master.Addr) || strings.Contains(refusal, chunkserver.Addr) || strings.Contains(refusal, worker.Addr) {
			return fmt.Errorf("a transaction gives %s", refusal)
		}
		return nil
	})
	r.must(r.restoreWithRelease("before"))

	master.Binary = current
	r.must(master.Start(t.Context()))
	r.awaitNewLevel(slices.DeleteFunc(r.stampedDirs(), func(dir string) bool { return dir == chunkserver.Dirs[0] }))
	if err := r.restoreWithRelease("after"); !strings.Contains(fmt.Sprint(err), "format 2") {
		t.Errorf("the release's restore of a backup at level 2 gave %v", err)
	}
	for _, p := range (processes{chunkserver, worker}) {
		if err := p.Start(t.Context()); !strings.Contains(fmt.Sprint(err), "upgrade gfs here") {
			t.Fatalf("the start of the released %s gave %v", p.Name, err)
		}
		p.Binary = current
		r.must(p.Start(t.Context()))
	}
	r.awaitServers()
	countWords()
	r.awaitNewLevel(r.stampedDirs())
	r.eventually("every chunk has its three replicas", r.checkSafe)
	r.must(r.do(current, "fsck", "--verify"))
}

// restoreWithRelease has the release make a master's directory from a new backup.
func (s *site) restoreWithRelease(name string) error {
	backup := filepath.Join(s.dir, name+".backup")
	s.must(s.do(current, "backup", backup))
	return s.do(released, "restore", backup, filepath.Join(s.dir, name))
}
