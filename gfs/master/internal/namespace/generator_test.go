package namespace

import (
	"fmt"
	"math/rand/v2"
	"path"
	"time"

	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/internal/fspath"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// generator makes commands of every kind, many of which fail.
type generator struct {
	*rand.Rand
	step uint64

	large      *gfsv1.SnapshotRequest // the latest to begin
	largeActor *oplogv1.Actor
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
	recent := g.someFile(s)
	chunk := &oplogv1.ChunkState{Handle: uint64(s.Epoch())<<32 | g.step, Version: g.step, Length: g.Int64N(2), Copies: 3, Goal: 3}
	if g.IntN(4) == 0 {
		cmd.Actor = &oplogv1.Actor{User: fmt.Sprint("user", g.IntN(2)), Limited: true}
	}
	switch g.IntN(26) {
	case 18, 19, 20, 21:
		cmd.Op = &oplogv1.Command_Transact{Transact: g.transaction(s, id)}
	case 22, 23, 24, 25:
		g.snapshotPart(s, cmd)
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
		if handle != 0 && g.IntN(2) == 0 {
			chunk.Handle = uint64(handle) // in place
		}
		cmd.Op = &oplogv1.Command_OpenChunk{OpenChunk: &oplogv1.OpenChunk{File: recent, Index: index, PriorHandle: uint64(handle), PriorVersion: prior.Version, Chunk: chunk, InSeries: g.IntN(2) == 0}}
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

func (g *generator) attribute() *gfsv1.Attribute {
	if g.IntN(2) == 0 {
		return &gfsv1.Attribute{Name: fspath.OpenFileAttribute, Value: fmt.Sprint(g.IntN(3))}
	}
	return &gfsv1.Attribute{Name: fmt.Sprint("name", g.IntN(2)), Value: "ab"[:g.IntN(3)]}
}

func (g *generator) transaction(s *State, id *gfsv1.RequestID) *gfsv1.TransactRequest {
	req := &gfsv1.TransactRequest{Request: id}
	if g.IntN(4) == 0 {
		req.Conditions = []*gfsv1.Condition{{Path: g.path(), Test: &gfsv1.Condition_Attribute{Attribute: g.attribute()}}}
	}
	for range 1 + g.IntN(3) {
		step := new(gfsv1.Step)
		switch g.IntN(9) {
		case 0:
			step.Op = &gfsv1.Step_CommitDraft{CommitDraft: &gfsv1.CommitDraftRequest{Id: uint64(s.lastID) - g.Uint64N(3), Replace: true}}
		case 1:
			step.Op = &gfsv1.Step_Mkdir{Mkdir: &gfsv1.MkdirRequest{Path: g.path(), Parents: true}}
		case 2:
			step.Op = &gfsv1.Step_Rename{Rename: &gfsv1.RenameRequest{From: g.path(), To: g.path(), Replace: true}}
		case 3:
			step.Op = &gfsv1.Step_Remove{Remove: &gfsv1.RemoveRequest{Path: g.path(), Recursive: true, Purge: g.IntN(2) == 0}}
		case 4:
			step.Op = &gfsv1.Step_Supersede{Supersede: &gfsv1.SupersedeStep{From: g.path(), To: g.path()}}
		case 5:
			step.Op = &gfsv1.Step_Merge{Merge: &gfsv1.MergeStep{From: g.path(), To: g.path(), ReplaceFiles: true, ReplaceLeaves: g.IntN(2) == 0}}
		case 6:
			step.Op = &gfsv1.Step_SetAttribute{SetAttribute: &gfsv1.SetAttributeStep{Path: g.path(), Attribute: g.attribute()}}
		case 7:
			step.Op = &gfsv1.Step_MakeFinal{MakeFinal: &gfsv1.MakeFinalStep{Path: g.path()}}
		case 8:
			file := s.PathOf(ID(g.someFile(s)))
			if g.IntN(2) == 0 { // or it would seldom be a series
				open := &gfsv1.Attribute{Name: fspath.OpenFileAttribute, Value: path.Base(file)}
				req.Steps = append(req.Steps, &gfsv1.Step{Op: &gfsv1.Step_SetAttribute{SetAttribute: &gfsv1.SetAttributeStep{Path: path.Dir(file), Attribute: open}}})
			}
			step.Op = &gfsv1.Step_ContinueSeries{ContinueSeries: &gfsv1.ContinueStep{Path: file}}
		}
		req.Steps = append(req.Steps, step)
	}
	return req
}

// snapshotPart begins a large snapshot, or goes on with the one that has begun.
func (g *generator) snapshotPart(s *State, cmd *oplogv1.Command) {
	if !s.pin.active() {
		g.large, g.largeActor = &gfsv1.SnapshotRequest{From: g.path()[:2], To: g.path()}, cmd.GetActor()
		cmd.Op = &oplogv1.Command_BeginSnapshot{BeginSnapshot: g.large}
		return
	}
	cmd.Actor = g.largeActor
	cmd.Op = &oplogv1.Command_ContinueSnapshot{ContinueSnapshot: &oplogv1.ContinueSnapshot{Snapshot: g.large, Budget: 1 + g.Int64N(3)}}
}

// someFile is often one that has a name, and otherwise whatever has a recent ID.
func (g *generator) someFile(s *State) uint64 {
	for range g.IntN(8) {
		if n, err := s.Lookup(Actor{}, g.path()); err == nil && !n.IsDir() {
			return uint64(n.ID)
		}
	}
	return uint64(s.lastID) - g.Uint64N(6)
}
