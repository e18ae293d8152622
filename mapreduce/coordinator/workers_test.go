package coordinator

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/release"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// age lets the time pass after which a silent worker is dead.
func (s service) age() {
	for range s.deadAfter/tick + 1 {
		s.tick()
	}
}

func TestOnlyADeadWorkerIsForgotten(t *testing.T) {
	s, ctx := start(t), asRoot(t)
	req := &pb.ForgetWorkerRequest{Address: worker.Address}
	if _, err := s.ForgetWorker(ctx, req); err == nil || !strings.Contains(err.Error(), "is live") {
		t.Fatalf("forgetting a live worker gives %v", err)
	}
	s.age()
	other := &pb.Worker{Id: "x", Address: "x", Platform: platform, Slots: 1, FeatureLevel: worker.FeatureLevel}
	_, err := s.Poll(ctx, &pb.PollRequest{Worker: other})
	must(t, err)
	for _, known := range []bool{true, false} {
		resp, err := s.ForgetWorker(ctx, req)
		must(t, err)
		if resp.Known != known {
			t.Errorf("the worker is known: %v, want %v", resp.Known, known)
		}
	}
	list, err := s.ListWorkers(ctx, &pb.ListWorkersRequest{})
	must(t, err)
	if !slices.EqualFunc(list.Workers, []string{"x"}, func(w *pb.WorkerStatus, addr string) bool { return w.Worker.Address == addr }) {
		t.Errorf("the workers are %v", list.Workers)
	}
}

func TestOldWorkerHoldsTheLevelBackOrIsRefused(t *testing.T) {
	atEachLevel(t, func(t *testing.T, s service, _ *storage) {
		_, err := s.Poll(asRoot(t), &pb.PollRequest{Worker: &pb.Worker{Id: "old", Address: "old", Platform: platform, Slots: 1}})
		behind, _ := s.workersBehind(release.Latest)
		if s.level() == release.First {
			if err != nil || !slices.Equal(behind, []string{"worker old"}) {
				t.Errorf("the worker is told %v, and %v are behind", err, behind)
			}
		} else if fault.KindOf(err) != fault.Invalid || !strings.Contains(err.Error(), "upgrade gfs here") || len(behind) > 0 {
			t.Errorf("the worker is told %v, and %v are behind", err, behind)
		}
	})
}

// A worker whose leader froze takes up to 4.5 s to give up on it.
func TestANewCoordinatorWaitsForWorkersToLeaveAFrozenOne(t *testing.T) {
	for name, others := range map[string][]*pb.Worker{"no worker": nil, "one of another platform": {worker}} {
		t.Run(name, func(t *testing.T) {
			s := service{coordinator: newCoordinator(func() release.Level { return release.Latest }, time.Hour, nil)}
			t.Cleanup(s.stop)
			pass := func(d time.Duration) {
				for range d / tick {
					s.tick()
				}
			}
			pass(time.Minute) // in which it adopts jobs, and hears no worker
			s.ready, s.readyAt = true, s.ticks
			for _, w := range others {
				_, err := s.Poll(asRoot(t), &pb.PollRequest{Worker: w})
				must(t, err)
			}
			for _, want := range []fault.Kind{fault.Unavailable, fault.Invalid} {
				pass(5 * time.Second)
				if err := s.noWorkerFor("linux/amd64"); fault.KindOf(err) != want {
					t.Errorf("after %v it says %q, of kind %v; want %v", s.since(s.readyAt), err, fault.KindOf(err), want)
				}
			}
		})
	}
}
