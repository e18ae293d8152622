package namespace

import (
	"cmp"
	"time"

	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/internal/release"
)

// Result is the outcome of a command.
type Result struct {
	ID  ID // what was created or opened
	Err error
}

// Apply runs one logged command. It returns ok false, having changed nothing,
// for a command that this version does not know.
func (s *State) Apply(cmd *oplogv1.Command) (result Result, ok bool) {
	s.now, s.actor = cmd.GetTime(), Actor{cmd.GetActor()}
	switch op := cmd.GetOp().(type) {
	case *oplogv1.Command_StartEpoch:
		s.startEpoch(op.StartEpoch)
	case *oplogv1.Command_Mkdir:
		result = once(s, op.Mkdir, withoutID(s.mkdir))
	case *oplogv1.Command_Create:
		result = once(s, op.Create, s.create)
	case *oplogv1.Command_Rename:
		result = once(s, op.Rename, withoutID(s.rename))
	case *oplogv1.Command_Remove:
		result = once(s, op.Remove, withoutID(s.remove))
	case *oplogv1.Command_Undelete:
		result = once(s, op.Undelete, withoutID(s.undelete))
	case *oplogv1.Command_Snapshot:
		result = once(s, op.Snapshot, withoutID(s.snapshot))
	case *oplogv1.Command_BeginSnapshot:
		result = s.snapshotPart(op.BeginSnapshot, func() error { return s.beginSnapshot(op.BeginSnapshot) })
	case *oplogv1.Command_ContinueSnapshot:
		result = s.snapshotPart(op.ContinueSnapshot.GetSnapshot(), func() error { return s.continueSnapshot(op.ContinueSnapshot) })
	case *oplogv1.Command_SetPolicy:
		result = once(s, op.SetPolicy, withoutID(s.setPolicy))
	case *oplogv1.Command_SetAttributes:
		result = once(s, op.SetAttributes, withoutID(s.setAttributes))
	case *oplogv1.Command_SetQuota:
		result = once(s, op.SetQuota, withoutID(s.setQuota))
	case *oplogv1.Command_Transact:
		result = once(s, op.Transact, withoutID(s.transact))
	case *oplogv1.Command_Revoke:
		result.Err = s.revoke(op.Revoke)
	case *oplogv1.Command_CreateDraft:
		result = once(s, op.CreateDraft, s.createDraft)
	case *oplogv1.Command_CommitDraft:
		result = once(s, op.CommitDraft, withoutID(s.commitDraft))
	case *oplogv1.Command_DiscardDraft:
		s.discardDraft(ID(op.DiscardDraft.GetId()))
	case *oplogv1.Command_OpenChunk:
		result.Err = s.openChunk(op.OpenChunk)
	case *oplogv1.Command_SealChunk:
		result.Err = s.sealChunk(op.SealChunk)
	case *oplogv1.Command_ExposeChunk:
		result.Err = s.exposeChunk(op.ExposeChunk)
	case *oplogv1.Command_Sweep:
		s.sweep()
		if op.Sweep.GetForgetRequests() {
			s.forgetClients()
		}
	case *oplogv1.Command_SetDraining:
		s.setDraining(op.SetDraining.GetServerId(), op.SetDraining.GetDraining())
	case *oplogv1.Command_DiscardUnknown:
		s.discardBelow = Handle(s.Epoch()) << 32
	case *oplogv1.Command_RaiseLevel:
		level := release.LevelOf(op.RaiseLevel.GetLevel())
		if level > release.Latest {
			return Result{}, false
		}
		s.level = max(s.level, level)
	default:
		return Result{}, false
	}
	return result, true
}

func withoutID[R any](op func(R) error) func(R) (ID, error) {
	return func(req R) (ID, error) { return 0, op(req) }
}

var epochOrigin = time.Date(2020, time.January, 1, 0, 0, 0, 0, time.UTC)

// startEpoch opens a fresh range of handles, versions and IDs. Counting up is
// enough among masters that share a log; the clock keeps one that was restored
// from a backup clear of the epochs that its backup missed.
func (s *State) startEpoch(cmd *oplogv1.StartEpoch) {
	s.unpin() // its leader has gone, and its client will try again
	epoch := max(int64(s.Epoch())+1, int64(time.Unix(0, s.now).Sub(epochOrigin)/time.Second))
	s.lastHandles = append(s.lastHandles, Handle(epoch)<<32)
	s.lastID = max(s.lastID, ID(epoch)<<32)
	if s.settings.ClusterID == "" {
		s.touch(Root)
	}
	signingKey := s.trust.GetSigningKey()
	if len(signingKey) == 0 {
		signingKey = cmd.GetSigningKey()
	}
	s.setTrust(signingKey, s.trust.GetRevoked())
	before := s.settings
	s.settings = settingsOf(cmd)
	s.settings.ClusterID = cmp.Or(before.ClusterID, s.settings.ClusterID)
	s.settings.ChunkSize = cmp.Or(before.ChunkSize, s.settings.ChunkSize)
	if s.settings.Retention != before.Retention {
		s.indexTrash()
	}
}

func settingsOf(cmd *oplogv1.StartEpoch) Settings {
	return Settings{cmd.GetClusterId(), cmd.GetChunkSize(), int(cmd.GetReplication()), time.Duration(cmd.GetRetention()), cmd.GetMaxFiles()}
}

// Command returns the StartEpoch that carries these settings.
func (s Settings) Command() *oplogv1.StartEpoch {
	return &oplogv1.StartEpoch{ClusterId: s.ClusterID, ChunkSize: s.ChunkSize, Replication: uint32(s.Replication), Retention: int64(s.Retention), MaxFiles: s.MaxFiles}
}
