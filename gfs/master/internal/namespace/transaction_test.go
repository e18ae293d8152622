package namespace

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/internal/fault"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

func transact(s *State, req *gfsv1.TransactRequest) error {
	result, _ := s.Apply(&oplogv1.Command{Op: &oplogv1.Command_Transact{Transact: req}})
	return result.Err
}

func create(s *State, path string) ID {
	result, _ := s.Apply(&oplogv1.Command{Op: &oplogv1.Command_Create{Create: &gfsv1.CreateRequest{Path: path}}})
	return result.ID
}

func wantKind(t *testing.T, err error, want fault.Kind) {
	t.Helper()
	if fault.KindOf(err) != want || want == fault.Other && err != nil {
		t.Fatalf("got %v, want the kind %q", err, string(want))
	}
}

func TestATransactionDoesAllOrNothingAndAsItsRehearsalSays(t *testing.T) {
	g, s := &generator{Rand: rand.New(rand.NewPCG(3, 4))}, upgraded()
	outcomes, continued := map[fault.Kind]int{}, false
	for range 12_000 {
		cmd := g.next(s)
		req := cmd.GetTransact()
		if req == nil {
			s.Apply(cmd)
			continue
		}
		req.Request = nil // or its result would be a change
		before, effects := s.Clone(), s.Clone().Rehearse(Actor{cmd.GetActor()}, req)
		result, _ := s.Apply(cmd)
		outcomes[fault.KindOf(result.Err)]++
		if result.Err != nil && !bytes.Equal(saved(t, s), saved(t, before)) {
			t.Fatalf("%v failed with %v, and changed the state", cmd, result.Err)
		}
		if errors.Is(result.Err, fault.Stale) != (len(effects.Leased) > 0) {
			t.Fatalf("%v gave %v after a rehearsal with %+v", cmd, result.Err, effects)
		}
		if result.Err == nil {
			checkInvariants(t, s)
			continued = continued || slices.ContainsFunc(req.GetSteps(), func(step *gfsv1.Step) bool { return step.GetContinueSeries() != nil })
		}
	}
	if !continued {
		t.Error("no series was continued")
	}
	for _, kind := range []fault.Kind{fault.Other, fault.Stale, fault.Condition, fault.Permission, fault.Quota} {
		if outcomes[kind] == 0 {
			t.Errorf("no transaction ended as %q: %v", string(kind), outcomes)
		}
	}
}

func TestALeaseAndFinalityExcludeEachOtherInEitherOrder(t *testing.T) {
	s := upgraded()
	file, chunk := create(s, "/f"), &oplogv1.ChunkState{Handle: uint64(s.Epoch())<<32 | 1, Version: 1}
	lease := func(prior uint64) error {
		open := &oplogv1.OpenChunk{File: uint64(file), Chunk: chunk, PriorHandle: prior, PriorVersion: min(prior, 1)}
		result, _ := s.Apply(&oplogv1.Command{Op: &oplogv1.Command_OpenChunk{OpenChunk: open}})
		return result.Err
	}
	// The lease follows the file to its new name.
	req := &gfsv1.TransactRequest{Request: &gfsv1.RequestID{Client: 1, Sequence: 1}, Steps: []*gfsv1.Step{
		{Op: &gfsv1.Step_Rename{Rename: &gfsv1.RenameRequest{From: "/f", To: "/g"}}},
		{Op: &gfsv1.Step_MakeFinal{MakeFinal: &gfsv1.MakeFinalStep{Path: "/g"}}},
	}}
	wantKind(t, lease(0), fault.Other)
	wantKind(t, transact(s, req), fault.Stale)
	if effects := s.Clone().Rehearse(Actor{}, req); !slices.Equal(effects.Leased, []ID{file}) {
		t.Fatalf("the rehearsal gave %+v", effects)
	}
	s.Apply(&oplogv1.Command{Op: &oplogv1.Command_SealChunk{SealChunk: &oplogv1.SealChunk{PriorVersion: 1, Chunk: chunk}}})
	wantKind(t, transact(s, req), fault.Other)
	wantKind(t, transact(s, req), fault.Other) // a retry, though /f has gone
	wantKind(t, lease(chunk.GetHandle()), fault.Final)
}

func setAttribute(s *State, path, value string) error {
	step := &gfsv1.SetAttributeStep{Path: path, Attribute: &gfsv1.Attribute{Name: "a", Value: value}}
	return transact(s, &gfsv1.TransactRequest{Steps: []*gfsv1.Step{{Op: &gfsv1.Step_SetAttribute{SetAttribute: step}}}})
}

func TestLevelOneHasNoTransactionsOrLargeSnapshots(t *testing.T) {
	s := New()
	startEpoch(s, today)
	for i := range largeTree {
		create(s, fmt.Sprint("/d/", i))
	}
	wantKind(t, setAttribute(s, "/d", "x"), fault.NeedsUpgrade)
	if s.IsLarge(s.Top(Root)) {
		t.Fatal("a snapshot would be taken in parts")
	}
}

func TestAttributesCountAgainstTheClustersLimit(t *testing.T) {
	s := upgraded()
	s.settings.MaxFiles = 10
	file := create(s, "/f")
	wantKind(t, setAttribute(s, "/f", strings.Repeat("x", 10*attributeBytesPerFile)), fault.Quota)
	wantKind(t, setAttribute(s, "/f", strings.Repeat("x", 9*attributeBytesPerFile)), fault.Other)
	if create(s, "/g") != 0 {
		t.Fatal("there was room for another file")
	}
	wantKind(t, setAttribute(s, "/f", ""), fault.Other)
	if create(s, "/g") == 0 || s.inode(file).rare != nil {
		t.Fatal("a deleted attribute still takes room")
	}
}
