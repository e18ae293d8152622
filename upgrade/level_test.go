//go:build upgrade

package upgrade

import (
	"errors"
	"fmt"
	"maps"
	"strings"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/testcluster"
)

// formatOf returns the format that a server's directory is stamped with.
func (s *site) formatOf(dir string) int {
	format, err := testcluster.Format(dir)
	s.must(err)
	return format
}

// awaitNewLevel waits until the level has risen, and the directories of the masters and chunkservers say so.
func (s *site) awaitNewLevel(dirs []string) {
	s.eventually("the cluster is at level 2", func() error {
		if level := s.status().Level; level != 2 {
			return fmt.Errorf("it is at %d", level)
		}
		for _, dir := range dirs {
			if format := s.formatOf(dir); format != 2 {
				return fmt.Errorf("%s has format %d", dir, format)
			}
		}
		return nil
	})
	s.logf("the level is 2")
}

// useNewFeatures gives an attribute to a file that the release stored, and makes it final.
func (s *site) useNewFeatures(client *gfs.Client) error {
	var t gfs.Transaction
	t.SetAttribute("/text", "language", "Go")
	t.MakeFinal("/text")
	return client.Transact(s.t.Context(), &t)
}

// checkNewFeatures also sees that a released command, which knows nothing of final files, cannot write to one.
func (s *site) checkNewFeatures(client *gfs.Client) {
	info, err := client.Stat(s.t.Context(), "/text")
	s.must(err)
	if !info.Final() || !maps.Equal(info.Attributes(), map[string]string{"language": "Go"}) {
		s.t.Errorf("/text has final=%t and the attributes %v", info.Final(), info.Attributes())
	}

	s.must(s.feed([]byte("first\n"), released, "append", "--producer", "once", "/final"))
	var t gfs.Transaction
	t.MakeFinal("/final")
	s.must(client.Transact(s.t.Context(), &t))
	if err := s.feed([]byte("late\n"), released, "append", "/final"); !strings.Contains(fmt.Sprint(err), "is final") {
		s.t.Errorf("the released command's append to a final file gave %v", err)
	}
	s.must(s.expect([]byte("first\n"), released, "records", "/final"))
	s.must(s.do(released, "rm", "/final"))
}

// checkRefusal fails unless start, which runs a released daemon on dir, refuses its format and touches nothing.
func (s *site) checkRefusal(dir string, start func() error) {
	before, err := testcluster.Fingerprint(dir)
	s.must(err)
	if err := start(); !strings.Contains(fmt.Sprint(err), "has format 2") {
		s.t.Fatalf("on %s, the release gave %v", dir, err)
	}
	after, err := testcluster.Fingerprint(dir)
	s.must(err)
	if !maps.Equal(before, after) {
		s.t.Fatalf("the release changed %s", dir)
	}
}

// checkOldLevel fails if anything new is in use. At least one server must be of the release.
func (r *rollout) checkOldLevel() {
	now := r.status()
	if now.Level != 1 {
		r.t.Fatalf("the level is %d, while a released server runs", now.Level)
	}
	for _, dir := range r.stampedDirs() {
		if format := r.formatOf(dir); format != 1 {
			r.t.Fatalf("%s has format %d at level 1", dir, format)
		}
	}
	// A new leader has to hear from the servers before it can name them.
	r.eventually("the refusal names the servers to upgrade", func() error {
		refusal := r.useNewFeatures(r.client)
		if !errors.Is(refusal, gfs.ErrNeedsUpgrade) {
			r.t.Fatalf("at level 1, a transaction gave %v", refusal)
		}
		return r.checkNames(refusal.Error())
	})
}

// checkNames fails unless a refusal names the released servers and no others. A released leader can name none.
func (r *rollout) checkNames(refusal string) error {
	if r.leader().Binary == released {
		return nil
	}
	for _, p := range r.Processes() {
		if strings.Contains(refusal, p.Addr) != (p.Binary == released) {
			return fmt.Errorf("%s at %s runs %s, and the refusal is: %s", p.Name, p.Addr, p.Binary, refusal)
		}
	}
	return nil
}
