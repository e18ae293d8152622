package oplog

import (
	"fmt"
	"time"

	"go.etcd.io/raft/v3"
	"go.etcd.io/raft/v3/raftpb"

	"github.com/gfskit/gfskit/internal/disk"
)

// advance does what Raft asks, in the order it requires: store, send, apply.
func (l *Log) advance() error {
	for l.askReads(); l.node.HasReady(); l.askReads() {
		ready := l.node.Ready()
		// A leader may write beside its followers, as long as its term is on disk.
		early := l.reign != nil && ready.SoftState == nil && (ready.HardState == nil || ready.GetTerm() == l.storage.hard.GetTerm())
		replicates := func(m *raftpb.Message) bool {
			return early && (m.GetType() == raftpb.MsgApp || m.GetType() == raftpb.MsgHeartbeat)
		}
		l.confirmReads(ready.ReadStates)
		l.send(ready.Messages, replicates)
		if err := l.save(ready); err != nil {
			return err
		}
		l.send(ready.Messages, func(m *raftpb.Message) bool { return !replicates(m) })
		clear(l.outgoing)
		for _, entry := range ready.CommittedEntries {
			if err := l.apply(entry); err != nil {
				return fmt.Errorf("cannot apply entry %d of the log in %s: %w", entry.GetIndex(), l.cfg.Dir.Path, err)
			}
		}
		l.node.Advance(ready)
	}
	l.incoming = loaded{}
	l.publish()
	return nil
}

func (l *Log) send(messages []*raftpb.Message, wanted func(*raftpb.Message) bool) {
	for _, m := range messages {
		if wanted(m) && m.GetType() == raftpb.MsgSnap {
			l.sendImage(m)
		} else if wanted(m) {
			l.cfg.Transport.Send(m)
		}
	}
}

// save waits out a full disk or a limit of the system: Raft cannot take back what it has handed over.
func (l *Log) save(ready raft.Ready) error {
	defer l.reserve.stuck.Store(nil)
	for {
		err := l.installImage(ready)
		if err == nil {
			err = l.storage.save(ready)
		}
		if !CanWait(err) {
			return err
		}
		if err := l.makeRoom(err); err != nil {
			return err
		}
		select {
		case <-l.stop:
			return errClosed
		case <-time.After(tick):
		}
	}
}

// makeRoom gives up the reserve if that may help a write that failed. Otherwise it has commands refused.
func (l *Log) makeRoom(failure error) error {
	if !disk.IsFull(failure) {
		if l.reserve.block(failure) {
			l.cfg.Logger.Error("the log waits for a limit of the system; raise it", "error", failure)
		}
		return nil
	}
	if !l.Full() {
		l.cfg.Logger.Error("the disk is full; only deletions are accepted", "dir", l.cfg.Dir.Path)
	}
	return l.reserve.spend()
}

func (l *Log) apply(entry *raftpb.Entry) error {
	l.applied = entry.GetIndex()
	if changesMembers(entry) {
		return l.applyChange(entry)
	}
	id, command, ok := cutProposalID(entry.GetData())
	if !ok {
		return nil // a new leader's empty entry
	}
	result, err := l.machine.Apply(command)
	if err == nil {
		err = l.stampFormat()
	}
	if l.reign != nil && err == nil {
		l.reign.answer(id, result)
	}
	return err
}
