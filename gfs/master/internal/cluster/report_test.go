package cluster

import (
	"log/slog"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/release"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// A server whose disk was replaced comes back at its address with a new ID.
func TestQuestionsForAReplacedServerDoNotPileUp(t *testing.T) {
	r := NewRegistry(fixedState{namespace.New()}, time.Second, slog.New(slog.DiscardHandler))
	r.Lead()
	register := func(id string) uint64 {
		terms, err := r.Register(&gfsv1.RegisterRequest{ServerId: id, Location: &gfsv1.Location{Address: "a"}, FeatureLevel: uint32(release.Latest)})
		if err != nil {
			t.Fatal(err)
		}
		return terms.GetSession()
	}
	session := register("old")
	register("new")
	holders := []Holder{{Server: &r.Servers()[1]}}
	for handle := range namespace.Handle(3 * maxRechecks) {
		r.Set(handle+1, holders)
	}
	if kept := len(r.byID["old"].recheck); kept > maxRechecks {
		t.Errorf("%d questions are kept for a server that has gone", kept)
	}
	if _, err := r.Heartbeat(&gfsv1.HeartbeatRequest{ServerId: "old", Session: session, Sequence: 1}); fault.KindOf(err) != fault.Stale {
		t.Errorf("if it is there after all, it must report afresh, but got %v", err)
	}
}
