package simulation

import (
	"fmt"
	"time"

	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
)

// healWithin covers a clock that is set right, a dead server's timeout, repairs and deletions.
const healWithin = 20 * deadAfter

// calm ends the faults. Then every file must take a write and be read, and every chunk become whole.
func (w *world) calm() {
	w.say(0, "the faults end")
	w.weather.loss, w.weather.slow, w.weather.moves, w.weather.scrub = 0, 0, 0, 1
	for _, s := range w.servers {
		// One of three is replaced. Two alone cannot get past a bad block in a write
		// that only one of them has, since a replica never shrinks.
		s.retired = s.retired && len(w.servers) > 3
		s.restart()
		s.full = false
	}
	for _, m := range w.masters {
		m.skew = 2 * time.Hour // a lease that is dated in the future would be idle for long
	}
	w.enter(setQuota(0))
	w.awaitHealth(w.now+healWithin, map[*file]*trial{})
}

// trial is how far a file is in showing that it works.
type trial struct {
	busy, written bool
	read          int64 // chunks
	err           error
}

func (w *world) awaitHealth(deadline time.Duration, trials map[*file]*trial) {
	var handle namespace.Handle
	var ailment error
	for _, f := range w.files {
		if trials[f] == nil {
			trials[f] = new(trial)
		}
		if t := trials[f]; !w.clients[0].advance(f, t) {
			handle, ailment = f.node.Handle(max(min(t.read, f.node.ChunkCount()-1), 0)), fmt.Errorf("%s cannot be written or read: %w", f.path, t.err)
		}
	}
	if ailment == nil {
		handle, ailment = w.ailment()
	}
	switch {
	case ailment == nil:
		w.weather.healed = true
	case w.now > deadline:
		w.fail(handle, "%s: %v", heals, ailment)
	default:
		w.after(interval, func() { w.awaitHealth(deadline, trials) })
	}
}

// advance starts a trial's next request, and reports whether it has passed them all.
func (c *client) advance(f *file, t *trial) (passed bool) {
	switch {
	case t.busy:
	case !t.written && !f.node.Final():
		t.busy = true
		c.append(f, func(err error) { t.busy, t.written, t.err = false, err == nil, err })
	case t.read < f.node.ChunkCount():
		t.busy = true
		c.read(f, t.read, func(err error) {
			if t.busy, t.err = false, err; err == nil {
				t.read++
				c.advance(f, t)
			}
		})
	default:
		return true
	}
	return false
}

// ailment returns a chunk that is not as it should be, and why.
func (w *world) ailment() (namespace.Handle, error) {
	leader, running := w.leader(), 0
	if leader == nil {
		return 0, errDeposed
	}
	for _, s := range w.servers {
		if s.up {
			running++
		}
		for _, r := range s.replicas {
			if c := w.held(namespace.Handle(r.Handle)); c == nil || r.Version < c.Version || !r.sound() {
				return namespace.Handle(r.Handle), fmt.Errorf("%v keeps a replica that is stale, damaged or of no file", s)
			}
		}
	}
	for _, c := range w.chunks {
		stored := 0
		for _, s := range w.servers {
			if s.find(uint64(c.handle)) != nil {
				stored++
			}
		}
		if known, want := len(leader.registry.Holders(c.handle)), min(c.goal, running); c.Open || stored != want || known != want {
			return c.handle, fmt.Errorf("a chunk has %d replicas of %d, the leader knows of %d, and open is %t", stored, want, known, c.Open)
		}
	}
	return 0, nil
}
