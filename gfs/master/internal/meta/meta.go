// Package meta joins the namespace to its log, and shares it among goroutines.
package meta

import (
	"errors"
	"io"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/gfs/master/internal/oplog"
	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
)

// Store is the durable namespace.
type Store struct {
	*oplog.Log[outcome]
	machine machine

	// OnFree, if set before the first Commit, is told of chunks that have lost their last file.
	OnFree func([]namespace.Handle)

	issueMu         sync.Mutex
	handle, version uint64 // the last ones issued
}

// Open replays the log. Call StartEpoch before anything is served.
func Open(cfg oplog.Config) (*Store, error) {
	s := &Store{machine: machine{state: namespace.New()}}
	var err error
	s.Log, err = oplog.Open(cfg, &s.machine)
	return s, err
}

// Read runs read on the latest state, which it must not keep. Writes wait meanwhile.
func (s *Store) Read(read func(*namespace.State)) {
	s.machine.mu.RLock()
	defer s.machine.mu.RUnlock()
	read(s.machine.state)
}

// View returns a copy of the state, for work that is too long for Read.
func (s *Store) View() *namespace.State { return s.machine.view() }

// Settings returns the cluster's settings.
func (s *Store) Settings() (settings namespace.Settings) {
	s.Read(func(state *namespace.State) { settings = state.Settings() })
	return settings
}

// Chunk returns what is logged of a chunk.
func (s *Store) Chunk(handle namespace.Handle) (chunk namespace.Chunk, ok bool) {
	s.Read(func(state *namespace.State) { chunk, ok = state.Chunk(handle) })
	return chunk, ok
}

// Changes counts the commands applied since Open.
func (s *Store) Changes() uint64 { return s.machine.changes.Load() }

// Commit logs a command and returns its result.
func (s *Store) Commit(cmd *oplogv1.Command) (namespace.ID, error) {
	cmd.Time = time.Now().UnixNano()
	data, err := proto.Marshal(cmd)
	if err != nil {
		return 0, err
	}
	out, err := s.Propose(data, priorityOf(cmd))
	if err != nil {
		return 0, err
	}
	if len(out.freed) > 0 && s.OnFree != nil {
		s.OnFree(out.freed)
	}
	return out.ID, out.Err
}

func priorityOf(cmd *oplogv1.Command) oplog.Priority {
	switch cmd.GetOp().(type) {
	case *oplogv1.Command_StartEpoch, *oplogv1.Command_Remove, *oplogv1.Command_DiscardDraft,
		*oplogv1.Command_SealChunk, *oplogv1.Command_ExposeChunk, *oplogv1.Command_Sweep:
		return oplog.Essential
	}
	return oplog.Ordinary
}

// StartEpoch logs the settings, and opens a range of handles and versions that
// no master has used.
func (s *Store) StartEpoch(settings namespace.Settings) error {
	s.issueMu.Lock()
	defer s.issueMu.Unlock()
	return s.startEpoch(settings)
}

func (s *Store) startEpoch(settings namespace.Settings) error {
	if _, err := s.Commit(&oplogv1.Command{Op: &oplogv1.Command_StartEpoch{StartEpoch: settings.Command()}}); err != nil {
		return err
	}
	s.Read(func(state *namespace.State) { s.handle = uint64(state.Epoch()) << 32 })
	s.version = s.handle
	return nil
}

// NewHandle returns a handle that no chunk has had.
func (s *Store) NewHandle() (namespace.Handle, error) {
	handle, err := s.issue(&s.handle)
	return namespace.Handle(handle), err
}

// NewVersion returns a version above all that any master has used, logged or not.
func (s *Store) NewVersion() (uint64, error) { return s.issue(&s.version) }

func (s *Store) issue(last *uint64) (uint64, error) {
	s.issueMu.Lock()
	defer s.issueMu.Unlock()
	if uint32(*last) == math.MaxUint32 {
		if err := s.startEpoch(s.Settings()); err != nil {
			return 0, err
		}
	}
	*last++
	return *last, nil
}

type outcome struct {
	namespace.Result
	freed []namespace.Handle
}

// machine implements oplog.Machine.
type machine struct {
	mu      sync.RWMutex
	state   *namespace.State
	changes atomic.Uint64
}

func (m *machine) Load(r io.Reader) (err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.state, err = namespace.Load(r)
	return err
}

func (m *machine) Apply(data []byte) (outcome, error) {
	var cmd oplogv1.Command
	if err := proto.Unmarshal(data, &cmd); err != nil {
		return outcome{}, err
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	result, ok := m.state.Apply(&cmd)
	if !ok {
		return outcome{}, errors.New("it was written by a newer gfs; upgrade this one")
	}
	m.changes.Add(1)
	return outcome{result, m.state.TakeFreed()}, nil
}

func (m *machine) Freeze() func(io.Writer) error { return m.view().Save }

func (m *machine) view() *namespace.State {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.state.Clone()
}
