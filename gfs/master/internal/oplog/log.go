// Package oplog is the masters' operation log: a Raft log on disk, committed in
// groups, with checkpoints written in the background.
package oplog

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"go.etcd.io/raft/v3"
	"go.etcd.io/raft/v3/raftpb"

	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/internal/disk"
	"github.com/gfskit/gfskit/internal/fault"
)

const (
	tick = 50 * time.Millisecond
	// A follower campaigns after one to two times this many ticks of silence.
	electionTicks = 14
	// maxBatch bounds the commands that wait, and those in one fsync.
	maxBatch = 4096
	// A restart replays at most this much log, or a quarter of a checkpoint's size.
	defaultCheckpointBytes = 2 << 20
	defaultMaxLag          = 1 << 18
)

var errClosed = fault.Errorf(fault.Unavailable, "the master is stopping")

// Machine is the state that a log of commands builds.
type Machine interface {
	// Load reads a saved state, and returns a function that puts it in place of the present one.
	Load(io.Reader) (install func(), err error)
	// Apply runs a committed command. An error stops the log.
	Apply(command []byte) (result any, err error)
	// Freeze returns at once a function that saves the state as it is now.
	Freeze() func(io.Writer) error
	// Format is the oldest version of a directory whose readers know all of the state. It never falls.
	Format() int
}

// Transport reaches the other members. No method blocks, and messages may be lost.
type Transport interface {
	Send(m *raftpb.Message)
	// SendImage delivers a snapshot message with its image, and then calls done.
	SendImage(m *raftpb.Message, image Image, done func(ok bool))
	// Heard reports whether a member has spoken lately.
	Heard(id uint64) bool
	// HasRoom reports whether it has, and said that its disk is not full.
	HasRoom(id uint64) bool
}

// Config describes a log.
type Config struct {
	// Dir has been through Found or Adopt.
	Dir *disk.Dir
	// Transport may be nil for a log that will never have a second member.
	Transport Transport
	Logger    *slog.Logger
	// CheckpointBytes is the least log that is worth a checkpoint.
	CheckpointBytes int64
	// MaxLag is how many entries are kept in memory for a member that is behind.
	MaxLag uint64
}

// Log applies commands to a machine in order, each once a majority has it durably.
type Log struct {
	cfg     Config
	self    uint64
	machine Machine
	reserve reserve
	view    atomic.Pointer[View]
	lost    atomic.Pointer[error]

	proposals chan *proposal
	reads     chan struct{} // some reign has reads to confirm
	calls     chan func()   // to run in the log's goroutine
	reigns    chan *Reign   // the latest, until it is taken
	stop      chan struct{}
	stopOnce  sync.Once
	done      chan struct{}
	err       error // why run ended; set before done is closed

	// The rest belongs to run.
	storage      *storage
	node         *raft.RawNode
	applied      uint64
	membership   *oplogv1.Membership // as of applied; replaced, never changed
	reign        *Reign              // nil unless leading
	lastID       uint64
	ticks        uint64
	postponed    bool                  // a checkpoint waits for the next chores
	overdue      bool                  // the last checkpoint was given up
	fatal        error                 // found by a call
	outgoing     map[uint64]Image      // by index: promised to Raft for its next messages
	incoming     loaded                // offered to Raft with a snapshot message
	checkpointed chan checkpointResult // nil unless one is being written
}

type checkpointResult struct {
	bytes int64
	err   error
}

// Open returns once the machine holds every command that is known to be
// committed, which for a lone voter is all of them.
func Open(cfg Config, machine Machine) (*Log, error) {
	cfg.CheckpointBytes, cfg.MaxLag = cmp.Or(cfg.CheckpointBytes, defaultCheckpointBytes), cmp.Or(cfg.MaxLag, defaultMaxLag)
	self, err := Identify(cfg.Dir)
	if err != nil {
		return nil, err
	}
	checkpoint, err := readCheckpoint(cfg.Dir.FS, cfg.Dir.Join(checkpointName), machine.Load)
	if err != nil {
		return nil, err
	}
	storage, last, err := readStorage(cfg.Dir, checkpoint)
	if err != nil {
		return nil, err
	}
	// Nothing on disk changes until all of it has verified.
	if storage.segment, err = resumeSegment(cfg.Dir, last); err != nil {
		return nil, err
	}
	checkpoint.install()
	l := &Log{
		cfg: cfg, self: self, machine: machine, reserve: reserve{dir: cfg.Dir}, storage: storage,
		proposals: make(chan *proposal, maxBatch), reads: make(chan struct{}, 1), calls: make(chan func(), 256), reigns: make(chan *Reign, 1),
		stop: make(chan struct{}), done: make(chan struct{}),
		applied: checkpoint.header.GetIndex(), membership: checkpoint.header.GetMembership(), lastID: rand.Uint64(), outgoing: map[uint64]Image{},
	}
	storage.snapshot = l.promiseImage
	if err := l.recover(); err != nil {
		storage.segment.file.Close()
		return nil, err
	}
	go l.run()
	return l, nil
}

func (l *Log) recover() (err error) {
	l.node, err = raft.NewRawNode(&raft.Config{
		ID: l.self, ElectionTick: electionTicks, HeartbeatTick: 1, Storage: l.storage, Applied: l.applied,
		MaxSizePerMsg: 1 << 20, MaxInflightMsgs: 256, MaxInflightBytes: 16 << 20,
		PreVote: true, CheckQuorum: true, DisableProposalForwarding: true, StepDownOnRemoval: true,
		Logger: &raft.DefaultLogger{Logger: slog.NewLogLogger(l.cfg.Logger.Handler(), slog.LevelDebug)},
	})
	if err == nil {
		err = l.advance()
	}
	// A lone voter need not wait for an election timeout. Its first entry as
	// leader commits all that came before.
	if err == nil && l.View().Alone() {
		if err = l.node.Campaign(); err == nil {
			err = l.advance()
		}
	}
	if err != nil {
		return err
	}
	return l.reserve.restore()
}

// Full reports whether ordinary commands are being refused for lack of space.
func (l *Log) Full() bool { return l.reserve.spent.Load() }

// Done is closed when the log has stopped.
func (l *Log) Done() <-chan struct{} { return l.done }

// Close stops the log, and returns the failure that stopped it first, if any.
func (l *Log) Close() error {
	l.stopOnce.Do(func() { close(l.stop) })
	<-l.done
	return l.err
}

// call runs f in the log's goroutine.
func (l *Log) call(ctx context.Context, f func() error) error {
	result := make(chan error, 1)
	if err := l.post(ctx, func() { result <- f() }); err != nil {
		return err
	}
	select {
	case err := <-result:
		return err
	case <-l.done:
		return errClosed
	case <-ctx.Done():
		return ctx.Err()
	}
}

// post is call without waiting for the result.
func (l *Log) post(ctx context.Context, f func()) error {
	select {
	case l.calls <- f:
		return nil
	case <-l.done:
		return errClosed
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Step takes in messages from another member.
func (l *Log) Step(ctx context.Context, messages []*raftpb.Message) error {
	return l.post(ctx, func() {
		for _, m := range messages {
			// An address can pass to a new member, and a snapshot is nothing without its image.
			if m.GetTo() != l.self || m.GetType() == raftpb.MsgSnap {
				continue
			}
			// A heartbeat commits only what this member has said that it stored. Raft would panic.
			if last, _ := l.storage.LastIndex(); m.GetType() == raftpb.MsgHeartbeat && m.GetCommit() > last {
				l.fatal = fmt.Errorf("%s lacks entries that this master once had, so it is an old copy; start this master on an empty directory", l.cfg.Dir.Path)
				return
			}
			_ = l.node.Step(m) // it refuses those of strangers
		}
	})
}

// loop returns why the log has to stop.
func (l *Log) loop() error {
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	var err error
	for err == nil {
		var batch []*proposal
		select {
		case p := <-l.proposals:
			batch = append(batch, p)
		case f := <-l.calls:
			f()
		case <-l.reads:
		case <-ticker.C:
			err = l.tick()
		case result := <-l.checkpointed:
			err = l.finishCheckpoint(result)
		case <-l.stop:
			err = cmp.Or(l.storage.finish(), errClosed)
			continue
		}
		// Whatever arrived during the last fsync shares the next.
		for range len(l.calls) {
			(<-l.calls)()
		}
		for range len(l.proposals) {
			batch = append(batch, <-l.proposals)
		}
		l.propose(batch)
		if err = cmp.Or(err, l.fatal); err == nil {
			err = l.advance()
		}
		if err == nil {
			err = l.startCheckpoint()
		}
	}
	return err
}

func (l *Log) run() {
	if err := l.loop(); !errors.Is(err, errClosed) {
		var lost bool
		lost, l.err = l.explain(err)
		if lost && l.View().Alone() {
			l.linger(l.err)
		}
	}
	l.stopOnce.Do(func() { close(l.stop) })
	if l.reign != nil {
		l.reign.end()
	}
	if l.checkpointed != nil {
		<-l.checkpointed
	}
	l.storage.segment.file.Close()
	close(l.done)
}

func (l *Log) tick() error {
	l.node.Tick()
	if l.Full() {
		l.handOver() // another master may have room
		if err := l.reserve.restore(); err != nil {
			return err
		}
	}
	l.ticks++
	if l.ticks%choreTicks != 0 {
		return cmp.Or(l.storage.segment.check(), l.forget())
	}
	l.postponed = false
	if err := l.checkDirectory(); err != nil {
		return err
	}
	return l.stampFormat()
}
