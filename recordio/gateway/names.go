package gateway

import (
	"errors"
	"sync"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/recordio"
	"github.com/gfskit/gfskit/recordio/gateway/internal/acting"
)

const (
	// nameIdle is how soon a request must follow the last to continue its streak.
	nameIdle = 25 * time.Millisecond
	// nameProof is how many requests of a streak give the name back. A balancer that picks
	// gateways at random seldom sends so many to one, so their successors seldom wait.
	nameProof = 8
)

// names appends for named producers. Taking a name and giving it back cost more than
// an append, so a gateway keeps a topic's name during a streak: requests that each
// follow the one before at once. Any other request gives the name back before it
// answers, so a balancer that alternates between gateways never waits for one.
type names struct {
	idle  time.Duration
	proof int

	mu      sync.Mutex
	streaks map[nameKey]*streak // between two requests
}

type nameKey struct {
	appenderKey
	producer string
}

// A streak belongs to whoever has taken it out of the map.
type streak struct {
	length int
	next   uint64 // where its next request starts
	end    *time.Timer

	held   *acting.Appender // nil until it has proved itself
	target target
	opened time.Time
}

// giveBack may fail, and the next request then takes the name over. The records are durable all the same.
func (s *streak) giveBack() {
	if s.held != nil {
		s.held.Close()
		s.held = nil
	}
}

func (n *names) append(r *request, session acting.Session, cfg recordio.AppenderConfig, records [][]byte, size int) error {
	caller, err := keyOf(r.caller, r.path)
	if err != nil {
		return err
	}
	key := nameKey{caller, cfg.Producer}
	s := n.take(key, nil)
	if s == nil {
		s = new(streak)
	} else if s.next != cfg.Start {
		s.length = 0
	}
	s.length++
	keep := s.length > n.proof && len(records) > 0 && size <= maxKeptBatch
	if keep {
		keep = s.checkTarget(session, r.path)
	} else {
		s.giveBack()
	}
	err = s.append(r, session, cfg, records)
	if err != nil || !keep {
		s.giveBack()
	}
	if err == nil {
		s.next = cfg.Start + uint64(len(records))
		n.put(key, s)
	}
	if errors.Is(err, gfs.ErrQuota) || errors.Is(err, gfs.ErrNoSpace) {
		return toAnswer(err).with("next", cfg.Start)
	}
	return err
}

// checkTarget gives the name back if its appender no longer suits the path, and reports whether that is a topic.
func (s *streak) checkTarget(session acting.Session, path string) (isTopic bool) {
	info, err := session.Stat(path)
	if err != nil { // opening it will say why
		s.giveBack()
		return false
	}
	if now := targetOf(info); now != s.target || time.Since(s.opened) > topicLife {
		s.giveBack()
		s.target = now
	}
	return recordio.IsTopic(info)
}

func (s *streak) append(r *request, session acting.Session, cfg recordio.AppenderConfig, records [][]byte) error {
	if s.held != nil {
		err := appendBatch(r, session, s.held, records)
		if r.inDoubt || !errors.Is(err, recordio.ErrTakenOver) {
			return err
		}
		s.giveBack() // it was lost before this request, which must fare as if it had not been kept
	}
	appender, err := openNamed(session, r.path, cfg)
	if err != nil {
		return err
	}
	s.held, s.opened = &appender, time.Now()
	return appendBatch(r, session, appender, records)
}

// take removes and returns a name's streak, if it has one. With only, it must be that one.
func (n *names) take(key nameKey, only *streak) *streak {
	n.mu.Lock()
	defer n.mu.Unlock()
	s := n.streaks[key]
	if s == nil || only != nil && s != only {
		return nil
	}
	delete(n.streaks, key)
	s.end.Stop()
	return s
}

// put keeps a streak for its next request, if there is room.
func (n *names) put(key nameKey, s *streak) {
	n.mu.Lock()
	if n.streaks[key] != nil || len(n.streaks) == maxKept {
		n.mu.Unlock()
		s.giveBack()
		return
	}
	defer n.mu.Unlock()
	if n.streaks == nil {
		n.streaks = map[nameKey]*streak{}
	}
	n.streaks[key] = s
	s.end = time.AfterFunc(n.idle, func() {
		if n.take(key, s) != nil {
			s.giveBack()
		}
	})
}

func (n *names) closeAll() {
	n.mu.Lock()
	streaks := n.streaks
	n.streaks = nil
	n.mu.Unlock()
	for _, s := range streaks {
		s.end.Stop()
		s.giveBack()
	}
}

// openNamed refuses a name that has a checkpoint. After records without one, a shipper could never go on.
func openNamed(session acting.Session, path string, cfg recordio.AppenderConfig) (acting.Appender, error) {
	appender, err := session.OpenAppender(path, cfg)
	if err != nil || appender.Checkpoint() == nil {
		return appender, err
	}
	appender.Close()
	return acting.Appender{}, conflict.errorf("%q keeps the place of 'gfs append --file' or of a program, which other records would spoil; give them another name", cfg.Producer)
}

func nextSequence(session acting.Session, path, producer string) (uint64, error) {
	appender, err := openNamed(session, path, recordio.AppenderConfig{Producer: producer, Resume: true, Brief: true})
	if err != nil {
		return 0, err
	}
	defer appender.Close()
	return appender.Next(), nil
}
