package namespace

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"testing"
	"time"
	"unsafe"

	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/release"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

var today = time.Date(2026, time.March, 1, 0, 0, 0, 0, time.UTC)

func startEpoch(s *State, at time.Time) {
	settings := Settings{"cluster", 1 << 20, 3, 50 * time.Second, 0}
	s.Apply(&oplogv1.Command{Time: at.UnixNano(), Op: &oplogv1.Command_StartEpoch{StartEpoch: settings.Command()}})
}

// upgraded returns a new cluster's state at the latest level.
func upgraded() *State {
	s := New()
	startEpoch(s, today)
	s.Apply(&oplogv1.Command{Op: &oplogv1.Command_RaiseLevel{RaiseLevel: &oplogv1.RaiseLevel{Level: uint32(release.Latest)}}})
	return s
}

func saved(t *testing.T, s *State) []byte {
	t.Helper()
	var out bytes.Buffer
	if err := s.Save(&out); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

func TestCheckpointAndReplayGiveTheSameState(t *testing.T) {
	g := &generator{Rand: rand.New(rand.NewPCG(1, 2))}
	live := upgraded()
	shared, charged, pinned := 0, int64(0), 0
	for range 60 {
		view, before := live.Clone(), saved(t, live)
		restored, err := Load(bytes.NewReader(before))
		if err != nil {
			t.Fatal(err)
		}
		for range 100 {
			cmd := g.next(live)
			got, _ := restored.Apply(cmd)
			if want, _ := live.Apply(cmd); fmt.Sprint(got) != fmt.Sprint(want) {
				t.Fatalf("%v gave %v after a restart, but %v without one", cmd, got, want)
			}
		}
		checkInvariants(t, live)
		checkInvariants(t, restored)
		if !bytes.Equal(saved(t, restored), saved(t, live)) {
			t.Fatal("the restored state has drifted")
		}
		if !bytes.Equal(saved(t, view), before) {
			t.Fatal("later commands changed a clone")
		}
		if live.pin.active() {
			pinned++
		}
		for _, q := range live.quotas.All() {
			charged += q.Used.Bytes
		}
		for _, chunk := range live.chunks.All() {
			shared += min(1, int(chunk.Refs)-1)
		}
	}
	if shared == 0 || charged == 0 || pinned == 0 || len(live.TakeFreed()) == 0 {
		t.Fatal("the commands never shared, charged, pinned or freed a chunk")
	}
}

func TestRequestRunsOnceUntilItsClientIsForgotten(t *testing.T) {
	s := New()
	startEpoch(s, today)
	mkdir := func(sequence, finishedBelow uint64) error {
		req := &gfsv1.MkdirRequest{Path: "/d", Request: &gfsv1.RequestID{Client: 1, Sequence: sequence, FinishedBelow: finishedBelow}}
		result, _ := s.Apply(&oplogv1.Command{Time: today.UnixNano(), Op: &oplogv1.Command_Mkdir{Mkdir: req}})
		return result.Err
	}
	got := []error{mkdir(1, 1), mkdir(1, 1), mkdir(2, 2), mkdir(1, 1)}
	for i, want := range []fault.Kind{fault.Other, fault.Other, fault.Exist, fault.Invalid} {
		if fault.KindOf(got[i]) != want || (got[i] == nil) != (i < 2) {
			t.Errorf("attempt %d: %v", i, got[i])
		}
	}
	s.Apply(&oplogv1.Command{Time: today.Add(2 * RequestMemory).UnixNano(), Op: &oplogv1.Command_Sweep{Sweep: &oplogv1.Sweep{ForgetRequests: true}}})
	if s.HasClients() || s.requests.Len() > 0 {
		t.Fatal("results are kept for good")
	}
}

func TestEpochsRiseWhateverTheClockAndSkipWhatABackupMissed(t *testing.T) {
	s := New()
	startEpoch(s, today)
	backup, first := s.Clone(), s.Epoch()
	startEpoch(s, today.Add(-time.Hour))
	if s.Epoch() != first+1 {
		t.Fatalf("epoch %d follows %d", s.Epoch(), first)
	}
	startEpoch(backup, today.Add(time.Minute))
	if missed := Handle(s.Epoch())<<32 | 1; backup.Epoch() <= s.Epoch() || backup.Accounts(missed) {
		t.Fatal("the restored state could reuse, or delete, a handle that it never saw")
	}
}

func TestSweepFreesALargeTreeInBoundedSteps(t *testing.T) {
	s := New()
	startEpoch(s, today)
	for i := range 2 * sweepBudget {
		s.Apply(&oplogv1.Command{Op: &oplogv1.Command_Create{Create: &gfsv1.CreateRequest{Path: fmt.Sprintf("/d/%d/%d", i%7, i)}}})
	}
	s.Apply(&oplogv1.Command{Op: &oplogv1.Command_Remove{Remove: &gfsv1.RemoveRequest{Path: "/d", Recursive: true, Purge: true}}})
	sweeps := 0
	for ; s.NeedsSweep(0); sweeps++ {
		s.Apply(&oplogv1.Command{Op: &oplogv1.Command_Sweep{Sweep: new(oplogv1.Sweep)}})
		checkInvariants(t, s)
	}
	if sweeps != 3 || s.Files() != 0 {
		t.Fatalf("%d files are left after %d sweeps", s.Files(), sweeps)
	}
}

func TestRecordsStayPacked(t *testing.T) {
	if inode, rare, chunk := unsafe.Sizeof(inode{}), unsafe.Sizeof(rare{}), unsafe.Sizeof(Chunk{}); inode > 40 || rare > 48 || chunk > 24 {
		t.Fatalf("an inode takes %d bytes, its rare part %d, and a chunk %d", inode, rare, chunk)
	}
}
