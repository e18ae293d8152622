// Package meta joins the namespace to its log, and shares it among goroutines.
package meta

import (
	"errors"
	"io"
	"sync"
	"sync/atomic"

	"google.golang.org/protobuf/proto"

	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// Store is the namespace as far as this master has applied its log. It implements oplog.Machine.
type Store struct {
	// OnTrust, if set before the log is opened, is given the Trust after each change of state.
	OnTrust func(*gfsv1.Trust)

	mu      sync.RWMutex
	state   *namespace.State
	changes atomic.Uint64
}

// New returns the store before the first command.
func New() *Store { return &Store{state: namespace.New()} }

// Read runs read on the latest state, which it must not keep. Writes wait meanwhile.
func (s *Store) Read(read func(*namespace.State)) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	read(s.state)
}

// View returns a copy of the state, for work that is too long for Read.
func (s *Store) View() *namespace.State {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.state.Clone()
}

// Settings returns the cluster's settings, which are zero until it has had a leader.
func (s *Store) Settings() (settings namespace.Settings) {
	s.Read(func(state *namespace.State) { settings = state.Settings() })
	return settings
}

// Chunk returns what is logged of a chunk.
func (s *Store) Chunk(handle namespace.Handle) (chunk namespace.Chunk, ok bool) {
	s.Read(func(state *namespace.State) { chunk, ok = state.Chunk(handle) })
	return chunk, ok
}

// Changes counts the commands that this process has applied.
func (s *Store) Changes() uint64 { return s.changes.Load() }

type outcome struct {
	namespace.Result
	freed []namespace.Handle
	epoch uint32
}

// Load implements oplog.Machine.
func (s *Store) Load(r io.Reader) (install func(), err error) {
	state, err := namespace.Load(r)
	return func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.state = state
		s.announceTrust()
	}, err
}

// Apply implements oplog.Machine.
func (s *Store) Apply(data []byte) (any, error) {
	var cmd oplogv1.Command
	if err := proto.Unmarshal(data, &cmd); err != nil {
		return nil, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	result, ok := s.state.Apply(&cmd)
	if !ok {
		return nil, errors.New("it was written by a newer gfs; upgrade this one")
	}
	s.changes.Add(1)
	s.announceTrust()
	return outcome{result, s.state.TakeFreed(), s.state.Epoch()}, nil
}

func (s *Store) announceTrust() {
	if s.OnTrust != nil {
		s.OnTrust(s.state.Trust())
	}
}

// Freeze implements oplog.Machine.
func (s *Store) Freeze() func(io.Writer) error { return s.View().Save }
