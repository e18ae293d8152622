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
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

var today = time.Date(2026, time.March, 1, 0, 0, 0, 0, time.UTC)

func startEpoch(s *State, at time.Time) {
	settings := Settings{"cluster", 1 << 20, 3, 50 * time.Second, 0}
	s.Apply(&oplogv1.Command{Time: at.UnixNano(), Op: &oplogv1.Command_StartEpoch{StartEpoch: settings.Command()}})
}

func saved(t *testing.T, s *State) []byte {
	t.Helper()
	var out bytes.Buffer
	if err := s.Save(&out); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

// generator makes commands of every kind, many of which fail.
type generator struct {
	*rand.Rand
	step uint64
}

func (g *generator) path() (path string) {
	for range 1 + g.IntN(3) {
		path += fmt.Sprint("/", g.IntN(3))
	}
	return path
}

func (g *generator) next(s *State) *oplogv1.Command {
	g.step++
	cmd := &oplogv1.Command{Time: today.Add(time.Duration(g.step) * time.Second).UnixNano()}
	id := &gfsv1.RequestID{Client: g.Uint64N(3), Sequence: g.step, FinishedBelow: g.step - g.step%8}
	recent := uint64(s.lastID) - g.Uint64N(6)
	chunk := &oplogv1.ChunkState{Handle: uint64(s.Epoch())<<32 | g.step, Version: g.step, Length: g.Int64N(2), Copies: 3, Goal: 3}
	if g.IntN(4) == 0 {
		cmd.Actor = &oplogv1.Actor{User: fmt.Sprint("user", g.IntN(2)), Limited: true}
	}
	switch g.IntN(18) {
	case 16:
		cmd.Op = &oplogv1.Command_SetQuota{SetQuota: &gfsv1.SetQuotaRequest{Request: id, Path: g.path()[:2*g.IntN(2)] + "/", MaxBytes: new(g.Int64N(20)), MaxFiles: new(g.Int64N(200))}}
	case 17:
		cmd.Op = &oplogv1.Command_SetAttributes{SetAttributes: &gfsv1.SetAttributesRequest{Request: id, Path: g.path(), Owner: new(fmt.Sprint("user", g.IntN(2))), Mode: new(g.Uint32N(0o2000))}}
	case 0:
		cmd.Op = &oplogv1.Command_Mkdir{Mkdir: &gfsv1.MkdirRequest{Request: id, Path: g.path(), Parents: true}}
	case 1:
		cmd.Op = &oplogv1.Command_Create{Create: &gfsv1.CreateRequest{Request: id, Path: g.path()}}
	case 2:
		cmd.Op = &oplogv1.Command_Rename{Rename: &gfsv1.RenameRequest{Request: id, From: g.path(), To: g.path(), Replace: g.IntN(2) == 0}}
	case 3:
		cmd.Op = &oplogv1.Command_Remove{Remove: &gfsv1.RemoveRequest{Request: id, Path: g.path(), Recursive: true, Purge: g.IntN(3) == 0}}
	case 4:
		cmd.Op = &oplogv1.Command_Undelete{Undelete: &gfsv1.UndeleteRequest{Request: id, Path: g.path()}}
	case 5:
		cmd.Op = &oplogv1.Command_Snapshot{Snapshot: &gfsv1.SnapshotRequest{Request: id, From: g.path(), To: g.path()}}
	case 6:
		cmd.Op = &oplogv1.Command_SetPolicy{SetPolicy: &gfsv1.SetPolicyRequest{Request: id, Path: g.path(), Replication: new(g.Uint32N(4)), Retention: new(g.Int64N(99e9))}}
	case 7:
		cmd.Op = &oplogv1.Command_CreateDraft{CreateDraft: &gfsv1.CreateDraftRequest{Request: id, Path: g.path(), Replace: true}}
	case 8:
		cmd.Op = &oplogv1.Command_CommitDraft{CommitDraft: &gfsv1.CommitDraftRequest{Request: id, Id: recent, Replace: true, Size: g.Int64N(2)}}
	case 9:
		cmd.Op = &oplogv1.Command_Sweep{Sweep: &oplogv1.Sweep{ForgetRequests: true}}
	case 10:
		cmd.Op = &oplogv1.Command_SetDraining{SetDraining: &oplogv1.SetDraining{ServerId: g.path(), Draining: g.IntN(2) == 0}}
	case 11, 12, 13:
		index := g.Int64N(4)
		handle := s.inode(ID(recent)).handle(index)
		prior, _ := s.Chunk(handle)
		cmd.Op = &oplogv1.Command_OpenChunk{OpenChunk: &oplogv1.OpenChunk{File: recent, Index: index, PriorHandle: uint64(handle), PriorVersion: prior.Version, Chunk: chunk}}
	default:
		seal := &oplogv1.SealChunk{Chunk: chunk}
		for handle := range s.OpenChunks() {
			prior, _ := s.Chunk(handle)
			chunk.Handle, seal.PriorVersion = uint64(handle), prior.Version
		}
		cmd.Op = &oplogv1.Command_SealChunk{SealChunk: seal}
	}
	return cmd
}

func recount(s *State, dir Node) (below Amount) {
	s.Resume(Actor{}, dir, nil, func(_ []string, n Node) Step {
		below.Files++
		for _, handle := range n.Handles() {
			chunk, _ := s.Chunk(handle)
			below.Bytes += int64(chunk.Length)
		}
		return Enter
	})
	return below
}

// checkInvariants recounts what the state keeps counts of.
func checkInvariants(t *testing.T, s *State) {
	t.Helper()
	refs, inodes, files := map[Handle]uint32{}, 0, int64(0)
	for top := Root; top <= doomed; top++ {
		s.Walk(Actor{}, s.Top(top), func(_ []string, n Node) Step {
			if inodes++; !n.IsDir() {
				files++
			}
			if !s.Within(n.ID, top) {
				t.Fatalf("inode %x has the wrong parent", n.ID)
			}
			own, _ := s.heights.Get(n.ID)
			if above, _ := s.heights.Get(n.inode.parent); n.IsDir() && n.ID != top && above <= own {
				t.Fatalf("a directory of height %d lies in one of height %d", own, above)
			}
			if q, ok := s.quotas.Get(n.ID); ok && top != doomed && q.Used != recount(s, n) {
				t.Fatalf("a quota has counted %+v, but holds %+v", q.Used, recount(s, n))
			}
			for _, handle := range n.Handles() {
				refs[handle]++
			}
			return Enter
		})
	}
	if inodes != s.inodes.Len() || files != s.files || len(refs) != s.chunks.Len() {
		t.Fatalf("reached %d of %d inodes, %d of %d files, %d of %d chunks", inodes, s.inodes.Len(), files, s.files, len(refs), s.chunks.Len())
	}
	for handle, chunk := range s.chunks.All() {
		if _, open := s.open.Get(handle); chunk.Refs != refs[handle] || open != chunk.Open || open && chunk.Refs > 1 {
			t.Fatalf("chunk %+v is in %d files", chunk, refs[handle])
		}
	}
}

func TestCheckpointAndReplayGiveTheSameState(t *testing.T) {
	g := &generator{Rand: rand.New(rand.NewPCG(1, 2))}
	live := New()
	startEpoch(live, today)
	shared, charged := 0, int64(0)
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
		for _, q := range live.quotas.All() {
			charged += q.Used.Bytes
		}
		for _, chunk := range live.chunks.All() {
			shared += min(1, int(chunk.Refs)-1)
		}
	}
	if shared == 0 || charged == 0 || len(live.TakeFreed()) == 0 {
		t.Fatal("the commands never shared, charged or freed a chunk")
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
	if inode, chunk := unsafe.Sizeof(inode{}), unsafe.Sizeof(Chunk{}); inode > 40 || chunk > 24 {
		t.Fatalf("an inode takes %d bytes and a chunk %d", inode, chunk)
	}
}
