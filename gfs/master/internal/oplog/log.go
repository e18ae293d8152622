// Package oplog is the master's operation log: a Raft log on disk, committed in
// groups, with checkpoints written in the background.
package oplog

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math/rand/v2"
	"sync"
	"time"

	"go.etcd.io/raft/v3"
	"go.etcd.io/raft/v3/raftpb"

	"github.com/gfskit/gfskit/internal/disk"
	"github.com/gfskit/gfskit/internal/fault"
)

const (
	onlyVoter = 1
	tick      = 100 * time.Millisecond
	// maxBatch bounds the commands that wait, and those in one fsync.
	maxBatch = 4096
	// A restart replays at most this much log, or a quarter of a checkpoint's size.
	defaultCheckpointBytes = 8 << 20
)

var errClosed = fault.Errorf(fault.Unavailable, "the master is stopping")

// Machine is the state that a log of commands builds, with results of type R.
type Machine[R any] interface {
	// Load replaces the state with a saved one.
	Load(io.Reader) error
	// Apply runs a committed command. An error stops the log.
	Apply(command []byte) (R, error)
	// Freeze returns at once a function that saves the state as it is now.
	Freeze() func(io.Writer) error
}

// Config describes a log.
type Config struct {
	Dir    *disk.Dir
	Logger *slog.Logger
	// CheckpointBytes is the least log that is worth a checkpoint.
	CheckpointBytes int64
}

// Log applies commands to a machine in order, each once it is durable.
type Log[R any] struct {
	cfg       Config
	machine   Machine[R]
	reserve   reserve
	proposals chan *proposal[R]
	stop      chan struct{}
	stopOnce  sync.Once
	done      chan struct{}
	err       error // why run ended; set before done is closed

	// The rest belongs to run.
	storage      *storage
	node         *raft.RawNode
	applied      uint64
	lastID       uint64
	waiting      map[uint64]*proposal[R]
	checkpointed chan checkpointResult // nil unless one is being written
}

type proposal[R any] struct {
	command []byte
	result  R
	err     error
	done    chan struct{}
}

type checkpointResult struct {
	index uint64
	bytes int64
	err   error
}

// Open returns once the machine holds every command that was ever committed.
func Open[R any](cfg Config, machine Machine[R]) (*Log[R], error) {
	cfg.CheckpointBytes = cmp.Or(cfg.CheckpointBytes, defaultCheckpointBytes)
	storage, err := openStorage(cfg.Dir, machine.Load)
	if err != nil {
		return nil, err
	}
	l := &Log[R]{
		cfg: cfg, machine: machine, reserve: reserve{dir: cfg.Dir}, storage: storage,
		proposals: make(chan *proposal[R], maxBatch), stop: make(chan struct{}), done: make(chan struct{}),
		lastID: rand.Uint64(), waiting: map[uint64]*proposal[R]{},
	}
	if err := l.recover(); err != nil {
		storage.segment.file.Close()
		return nil, err
	}
	go l.run()
	return l, nil
}

func (l *Log[R]) recover() (err error) {
	first, _ := l.storage.FirstIndex()
	l.applied = first - 1
	l.node, err = raft.NewRawNode(&raft.Config{
		ID: onlyVoter, ElectionTick: 10, HeartbeatTick: 1, Storage: l.storage, Applied: l.applied,
		MaxSizePerMsg: 1 << 20, MaxInflightMsgs: 256, PreVote: true, CheckQuorum: true, DisableProposalForwarding: true,
		Logger: &raft.DefaultLogger{Logger: slog.NewLogLogger(l.cfg.Logger.Handler(), slog.LevelDebug)},
	})
	if err != nil {
		return err
	}
	// A lone voter need not wait for an election timeout. Its first entry as
	// leader commits all that came before.
	if err := l.node.Campaign(); err != nil {
		return err
	}
	if err := l.advance(); err != nil {
		return err
	}
	return l.reserve.restore()
}

// Propose returns the result of a command once it is durable and applied. It
// takes no context: a caller that stopped waiting would not know the outcome.
func (l *Log[R]) Propose(command []byte, priority Priority) (result R, err error) {
	if err := l.reserve.admit(priority); err != nil {
		return result, err
	}
	p := &proposal[R]{command: command, done: make(chan struct{})}
	select {
	case l.proposals <- p:
	case <-l.done:
	}
	select {
	case <-p.done:
		return p.result, p.err
	case <-l.done:
		return result, errClosed
	}
}

// Full reports whether ordinary commands are being refused for lack of space.
func (l *Log[R]) Full() bool { return l.reserve.spent.Load() }

// Done is closed when the log has stopped.
func (l *Log[R]) Done() <-chan struct{} { return l.done }

// Close stops the log, and returns the failure that stopped it first, if any.
func (l *Log[R]) Close() error {
	l.stopOnce.Do(func() { close(l.stop) })
	<-l.done
	return l.err
}

func (l *Log[R]) run() {
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	var err error
	for err == nil {
		select {
		case p := <-l.proposals:
			// Whatever arrived during the last fsync shares the next.
			l.propose(p)
			for range len(l.proposals) {
				l.propose(<-l.proposals)
			}
		case <-ticker.C:
			if l.node.Tick(); l.Full() {
				err = l.reserve.restore()
			}
		case result := <-l.checkpointed:
			err = l.finishCheckpoint(result)
		case <-l.stop:
			err = cmp.Or(l.storage.finish(), errClosed)
		}
		if err == nil {
			err = l.advance()
		}
		if err == nil {
			err = l.startCheckpoint()
		}
	}
	l.stopOnce.Do(func() { close(l.stop) })
	if l.checkpointed != nil {
		<-l.checkpointed
	}
	l.storage.segment.file.Close()
	if !errors.Is(err, errClosed) {
		l.err = err
	}
	close(l.done)
}

func (l *Log[R]) propose(p *proposal[R]) {
	l.lastID++
	if err := l.node.Propose(append(binary.LittleEndian.AppendUint64(nil, l.lastID), p.command...)); err != nil {
		p.err = fault.Errorf(fault.Unavailable, "the master cannot log now: %v", err)
		close(p.done)
		return
	}
	l.waiting[l.lastID] = p
}

// advance does what Raft asks, in the order it requires: store, then apply.
func (l *Log[R]) advance() error {
	for l.node.HasReady() {
		ready := l.node.Ready()
		if err := l.save(ready); err != nil {
			return err
		}
		for _, entry := range ready.CommittedEntries {
			if err := l.apply(entry); err != nil {
				return fmt.Errorf("cannot apply entry %d of the log in %s: %w", entry.GetIndex(), l.cfg.Dir.Path, err)
			}
		}
		l.node.Advance(ready)
	}
	return l.storage.forget(l.applied)
}

// save waits out a full disk: Raft cannot take back what it has handed over.
func (l *Log[R]) save(ready raft.Ready) error {
	defer l.reserve.stuck.Store(false)
	for {
		err := l.storage.save(ready)
		if !disk.IsFull(err) || errors.Is(err, errSync) {
			return err
		}
		if !l.Full() {
			l.cfg.Logger.Error("the disk is full; only deletions are accepted", "dir", l.cfg.Dir.Path)
		}
		if err := l.reserve.spend(); err != nil {
			return err
		}
		select {
		case <-l.stop:
			return errClosed
		case <-time.After(tick):
		}
	}
}

func (l *Log[R]) apply(entry *raftpb.Entry) error {
	l.applied = entry.GetIndex()
	data := entry.GetData()
	if len(data) < 8 {
		return nil // a new leader's empty entry
	}
	result, err := l.machine.Apply(data[8:])
	id := binary.LittleEndian.Uint64(data)
	if p, ok := l.waiting[id]; ok && err == nil {
		delete(l.waiting, id)
		p.result = result
		close(p.done)
	}
	return err
}

func (l *Log[R]) startCheckpoint() error {
	if l.checkpointed != nil || l.storage.loggedBytes < max(l.cfg.CheckpointBytes, l.storage.checkpointBytes/4) {
		return nil
	}
	header, err := l.storage.rotate(l.applied)
	if header == nil || err != nil {
		return err
	}
	save, done := l.machine.Freeze(), make(chan checkpointResult, 1)
	l.checkpointed = done
	go func() {
		bytes, err := writeCheckpoint(l.cfg.Dir, header, save, l.stop)
		done <- checkpointResult{header.GetIndex(), bytes, err}
	}()
	return nil
}

func (l *Log[R]) finishCheckpoint(result checkpointResult) error {
	l.checkpointed = nil
	if disk.IsFull(result.err) {
		l.cfg.Logger.Warn("no room for a checkpoint; the log keeps growing", "dir", l.cfg.Dir.Path)
		return nil
	} else if result.err != nil {
		return result.err
	}
	l.cfg.Logger.Info("wrote a checkpoint", "entry", result.index, "bytes", result.bytes)
	l.storage.checkpointBytes = result.bytes
	return nil
}
