package oplog

import (
	"context"
	"io"

	"go.etcd.io/raft/v3"
	"go.etcd.io/raft/v3/raftpb"
	"go.etcd.io/raft/v3/tracker"

	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/internal/fault"
)

// Checkpoints, backups and what a lagging member is sent are all images of the
// machine as it is at that moment. So the entries in memory need not reach back
// to the last checkpoint.

func (l *Log) image() (Image, error) {
	term, err := l.storage.Term(l.applied)
	return Image{&oplogv1.FileHeader{Format: uint32(l.machine.Format()), Index: l.applied, Term: term, Membership: l.membership}, l.machine.Freeze()}, err
}

// Image returns the state as it is now.
func (l *Log) Image(ctx context.Context) (Image, error) {
	images := make(chan Image, 1)
	err := l.call(ctx, func() error {
		image, err := l.image()
		images <- image
		return err
	})
	if err != nil {
		return Image{}, err
	}
	return <-images, nil
}

func (l *Log) startCheckpoint() error {
	if l.checkpointed != nil || l.postponed || l.storage.loggedBytes < max(l.cfg.CheckpointBytes, l.storage.checkpointBytes/4) {
		return nil
	}
	if err := l.storage.rotate(l.applied, uint32(l.machine.Format())); CanWait(err) {
		l.postpone(err)
		return nil
	} else if err != nil {
		return err
	}
	image, err := l.image()
	if err != nil {
		return err
	}
	image.header.FirstSegment = l.storage.segment.end.file
	done := make(chan checkpointResult, 1)
	l.checkpointed = done
	go func() {
		bytes, err := writeCheckpoint(l.cfg.Dir, image, l.stop)
		done <- checkpointResult{bytes, err}
	}()
	return nil
}

func (l *Log) finishCheckpoint(result checkpointResult) error {
	l.checkpointed = nil
	if CanWait(result.err) {
		l.postpone(result.err)
		return nil
	} else if result.err != nil {
		return result.err
	}
	l.cfg.Logger.Info("wrote a checkpoint", "bytes", result.bytes)
	l.storage.checkpointBytes, l.overdue = result.bytes, false
	return nil
}

// postpone gives a checkpoint up for now, and says so once until one succeeds.
func (l *Log) postpone(cause error) {
	if !l.overdue {
		l.cfg.Logger.Warn("a checkpoint has to wait; the log keeps growing", "error", cause)
	}
	l.postponed, l.overdue = true, true
}

// forget drops applied entries from memory, where they would outweigh the
// state. A few stay in case this member comes to lead, and more for those it leads.
func (l *Log) forget() error {
	few := l.cfg.MaxLag / 64
	lag := few
	if l.reign != nil {
		l.node.WithProgress(func(_ uint64, _ raft.ProgressType, p tracker.Progress) {
			lag = max(lag, l.applied-min(l.applied, p.Match))
		})
	}
	lag = min(lag, l.cfg.MaxLag)
	if first, _ := l.storage.FirstIndex(); l.applied > first+lag+few {
		return l.storage.Compact(l.applied - lag)
	}
	return nil
}

func (l *Log) promiseImage() (*raftpb.Snapshot, error) {
	image, err := l.image()
	l.outgoing[l.applied] = image
	return snapshotOf(image.header), err
}

func (l *Log) sendImage(m *raftpb.Message) {
	l.cfg.Transport.SendImage(m, l.outgoing[m.GetSnapshot().GetMetadata().GetIndex()], func(ok bool) {
		status := raft.SnapshotFailure
		if ok {
			status = raft.SnapshotFinish
		}
		_ = l.post(context.Background(), func() { l.node.ReportSnapshot(m.GetTo(), status) }) // fails only once the log has stopped
	})
}

// StepImage takes in a snapshot message with its image.
func (l *Log) StepImage(ctx context.Context, m *raftpb.Message, r io.Reader) error {
	if m.GetTo() != l.self {
		return fault.Errorf(fault.Unavailable, "another master has this address now")
	}
	image, err := readImage(r, l.machine.Load)
	if err != nil {
		return err
	}
	return l.call(ctx, func() error {
		if l.incoming.header != nil {
			return fault.Errorf(fault.Unavailable, "another image is being installed")
		}
		l.incoming = image
		return l.node.Step(m)
	})
}

// installImage stores the incoming image, if Raft has taken it.
func (l *Log) installImage(ready raft.Ready) error {
	image := l.incoming
	if raft.IsEmptySnap(ready.Snapshot) || image.header.GetIndex() <= l.applied {
		return nil
	}
	if l.checkpointed != nil {
		if err := l.finishCheckpoint(<-l.checkpointed); err != nil {
			return err
		}
	}
	image.install()
	if err := l.stampFormat(); err != nil {
		return err
	}
	if err := l.storage.install(Image{image.header, l.machine.Freeze()}, ready.HardState, l.stop); err != nil {
		return err
	}
	l.applied, l.membership = image.header.GetIndex(), image.header.GetMembership()
	l.cfg.Logger.Info("installed the leader's state", "entry", l.applied, "bytes", image.size)
	return nil
}
