package namespace

import (
	"testing"

	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/fspath"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

func nameOpenFile(s *State, name string) error {
	step := &gfsv1.SetAttributeStep{Path: "/", Attribute: &gfsv1.Attribute{Name: fspath.OpenFileAttribute, Value: name}}
	return transact(s, &gfsv1.TransactRequest{Steps: []*gfsv1.Step{{Op: &gfsv1.Step_SetAttribute{SetAttribute: step}}}})
}

func TestTheNextNameKeepsItsWidthAndSuffix(t *testing.T) {
	for name, want := range map[string]string{
		"0": "1", "0099.seg": "0100.seg", "99.9": "100.9", "1-1": "2-1", "18446744073709551615": "18446744073709551616",
		"x1": "", "-1": "", "\u0661": "",
	} {
		if got, err := successor(name); got != want || (err != nil) != (want == "") {
			t.Errorf("after %q comes %q, %v; want %q", name, got, err, want)
		}
	}
}

func TestAPlainLeaseAndASeriesExcludeEachOtherInEitherOrder(t *testing.T) {
	s := upgraded()
	file, chunk := create(s, "/0"), &oplogv1.ChunkState{Handle: uint64(s.Epoch())<<32 | 1, Version: 1}
	lease := func(prior uint64, inSeries bool) error {
		open := &oplogv1.OpenChunk{File: uint64(file), Chunk: chunk, PriorHandle: prior, PriorVersion: min(prior, 1), InSeries: inSeries}
		result, _ := s.Apply(&oplogv1.Command{Op: &oplogv1.Command_OpenChunk{OpenChunk: open}})
		return result.Err
	}
	wantKind(t, lease(0, false), fault.Other)
	wantKind(t, nameOpenFile(s, "0"), fault.Stale)
	s.Apply(&oplogv1.Command{Op: &oplogv1.Command_SealChunk{SealChunk: &oplogv1.SealChunk{PriorVersion: 1, Chunk: chunk}}})
	wantKind(t, nameOpenFile(s, "0"), fault.Other)
	wantKind(t, lease(chunk.GetHandle(), false), fault.Stale)
	wantKind(t, lease(chunk.GetHandle(), true), fault.Other)
	wantKind(t, nameOpenFile(s, "0"), fault.Other) // which changes nothing
}

func TestTheNextFileCountsAgainstTheClustersLimit(t *testing.T) {
	s := upgraded()
	s.settings.MaxFiles = 2
	create(s, "/0")
	wantKind(t, nameOpenFile(s, "0"), fault.Other)
	next := func(path string) error {
		return transact(s, &gfsv1.TransactRequest{Steps: []*gfsv1.Step{{Op: &gfsv1.Step_ContinueSeries{ContinueSeries: &gfsv1.ContinueStep{Path: path}}}}})
	}
	wantKind(t, next("/0"), fault.Other)
	wantKind(t, next("/1"), fault.Quota)
}

// Masters of the first release apply the same log, and must reach the same state.
func TestADirectorysCopyHasNoOriginAtLevelOne(t *testing.T) {
	s := New()
	startEpoch(s, today)
	create(s, "/d/f")
	s.Apply(&oplogv1.Command{Op: &oplogv1.Command_Snapshot{Snapshot: &gfsv1.SnapshotRequest{From: "/d", To: "/copy"}}})
	if dir, err := s.Lookup(Actor{}, "/copy"); err != nil || dir.inode.rare != nil {
		t.Fatalf("the copy has %+v, %v", dir.inode.rare, err)
	}
}
