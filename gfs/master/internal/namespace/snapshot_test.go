package namespace

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/internal/fault"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// listing has all that a snapshot keeps of a tree. A write in place would show in a chunk's version.
func listing(s *State, top ID) string {
	var out strings.Builder
	s.Walk(Actor{}, Node{ID: top, inode: s.inode(top)}, func(names []string, n Node) Step {
		fmt.Fprintln(&out, names, n.inode.kind, n.Mode(), s.Owner(n), n.Modified(), n.inode.replication, n.inode.extra().retention, n.inode.extra().origin, n.Attributes())
		for index, handle := range n.Handles() {
			chunk, ok := s.Chunk(handle)
			fmt.Fprintln(&out, "\t", index, handle, ok, chunk.Version, chunk.Length, chunk.Frozen, chunk.Open)
		}
		return Enter
	})
	return out.String()
}

func TestALargeSnapshotIsOfItsFirstMomentWhateverHappensMeanwhile(t *testing.T) {
	finished, held := 0, 0
	for seed := range uint64(20) {
		g, s := &generator{Rand: rand.New(rand.NewPCG(seed, 5))}, upgraded()
		var want string
		var refusal error
		for range 2000 {
			cmd, before := g.next(s), s.pin
			result, _ := s.Apply(cmd)
			switch {
			case cmd.GetBeginSnapshot() != nil && result.Err == nil:
				atOnce := s.Clone()
				from, _ := atOnce.existing(Actor{}, g.large.GetFrom())
				atOnce.actor = Actor{cmd.GetActor()}
				refusal, want = atOnce.checkCopy(from), listing(atOnce, atOnce.copyTree(from.node.ID))
			case cmd.GetContinueSnapshot() != nil && result == Result{}:
				finished, held = finished+1, held+len(before.held)
				if got := listing(s, before.copy); got != want || refusal != nil || s.PathOf(before.copy) != g.large.GetTo() {
					t.Fatalf("seed %d: %s has\n%swant\n%sor the refusal %v", seed, s.PathOf(before.copy), got, want, refusal)
				}
				checkInvariants(t, s)
			}
			if s.pin.active() && g.IntN(20) == 0 {
				var err error
				if s, err = Load(bytes.NewReader(saved(t, s))); err != nil {
					t.Fatal(err)
				}
			}
		}
	}
	if finished < 100 || held == 0 {
		t.Fatalf("only %d snapshots finished, which held %d chunks", finished, held)
	}
}

func TestAnInterruptedLargeSnapshotLeavesNothingAndCanBeTriedAgain(t *testing.T) {
	sweep := func(s *State) {
		now := today.Add(2 * pinPatience).UnixNano()
		for s.NeedsSweep(now) {
			s.Apply(&oplogv1.Command{Time: now, Op: &oplogv1.Command_Sweep{Sweep: new(oplogv1.Sweep)}})
		}
	}
	for name, interrupt := range map[string]func(*State){"a new leader": func(s *State) { startEpoch(s, today) }, "a stall": sweep} {
		t.Run(name, func(t *testing.T) {
			s, req := upgraded(), &gfsv1.SnapshotRequest{Request: &gfsv1.RequestID{Client: 1, Sequence: 1}, From: "/d", To: "/copy"}
			begin := &oplogv1.Command{Time: today.UnixNano(), Op: &oplogv1.Command_BeginSnapshot{BeginSnapshot: req}}
			part := &oplogv1.Command{Time: today.UnixNano(), Op: &oplogv1.Command_ContinueSnapshot{ContinueSnapshot: &oplogv1.ContinueSnapshot{Snapshot: req, Budget: 4}}}
			for i := range 10 {
				create(s, fmt.Sprint("/d/", i))
			}
			s.Apply(begin)
			s.Apply(part)
			interrupt(s)
			result, _ := s.Apply(part)
			wantKind(t, result.Err, fault.Unavailable)
			if sweep(s); s.Files() != 10 {
				t.Fatalf("%d files are left", s.Files())
			}

			parts := 0
			for result, _ = s.Apply(begin); result.ID != 0; result, _ = s.Apply(part) {
				parts++
			}
			retry, _ := s.Apply(begin)
			if result.Err != nil || parts != 3 || retry != (Result{}) || s.Files() != 20 {
				t.Fatalf("after %d parts: %v, then %v, with %d files", parts, result, retry, s.Files())
			}
			checkInvariants(t, s)
		})
	}
}
