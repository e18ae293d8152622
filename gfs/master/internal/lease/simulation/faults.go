package simulation

import (
	"slices"
	"time"

	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
)

// Any number of processes may be down or cut off at once. But faults that
// destroy data come one at a time: the next waits until the last is repaired.

// undo ends a fault after a moment, or after long enough for a server to be given up for dead.
func (w *world) undo(end func()) {
	w.after(w.upTo(pick(w, []time.Duration{interval / 2, 4 * interval, 3 * deadAfter})), end)
}

func (w *world) crashServer() {
	s := pick(w, w.servers)
	switch {
	case !s.up:
		return
	case w.chance(0.25):
		w.say(0, "%v stops", s)
		s.stop()
	default:
		w.say(0, "%v crashes", s)
		s.die()
	}
	w.count(Crashes)
	w.undo(s.restart)
}

func (w *world) crashTwoServers() {
	w.crashServer()
	w.crashServer()
}

func (s *chunkserver) restart() {
	if !s.up && !s.retired {
		s.say(0, "%v starts", s)
		s.start()
	}
}

// cutOff keeps a server from some of the other processes.
func (w *world) cutOff() {
	s, share := pick(w, w.servers), pick(w, []float64{0.3, 0.6, 1})
	var others []*process
	for _, p := range w.processes {
		if p != s.process && w.chance(share) {
			others = append(others, p)
			w.cuts[s.num][p.num]++
		}
	}
	w.say(0, "%v is cut off from %v", s, others)
	w.undo(func() {
		w.say(0, "%v reaches %v again", s, others)
		for _, p := range others {
			w.cuts[s.num][p.num]--
		}
	})
}

func (w *world) fillDisk() {
	if s := pick(w, w.servers); !s.full {
		s.full = true
		w.say(0, "%v's disk is full", s)
		w.after(w.upTo(6*deadAfter), func() {
			s.full = false
			w.say(0, "%v's disk has room", s)
		})
	}
}

// wounded reports whether a lost replica or a bad block has yet to be made up for.
func (w *world) wounded() bool {
	matters := func(r *replica) bool {
		handle := namespace.Handle(r.Handle)
		if chunk, exists := w.log.Chunk(handle); exists {
			return r.Version >= chunk.Version
		}
		return handle>>32 == namespace.Handle(w.log.Epoch()) && w.versions[handle] == 0 // it may be logged yet
	}
	w.lost = slices.DeleteFunc(w.lost, func(r replica) bool { return !matters(&r) })
	return len(w.lost) > 0 || slices.ContainsFunc(w.servers, func(s *chunkserver) bool {
		return slices.ContainsFunc(s.replicas, func(r *replica) bool { return !r.sound() && matters(r) })
	})
}

// loseDisk has a server go on without its replicas, come back as a new one, or never come back.
func (w *world) loseDisk() {
	s := pick(w, w.servers)
	if w.wounded() {
		return
	}
	for _, r := range s.replicas {
		w.lost = append(w.lost, *r)
		s.announce(r.Handle)
	}
	s.replicas, w.changed = nil, true
	w.count(LostDisks)
	switch {
	case w.chance(0.3):
		w.say(0, "%v loses a disk, and runs on", s)
	case w.chance(0.5) && !slices.ContainsFunc(w.servers, func(s *chunkserver) bool { return s.retired }):
		w.say(0, "%v is lost for good", s)
		s.die()
		s.retired, s.id = true, s.id+"'"
	default:
		w.say(0, "%v is lost, to come back empty", s)
		s.die()
		s.id += "'"
		w.undo(s.restart)
	}
}

func (w *world) rot() {
	s := pick(w, w.servers)
	if len(s.replicas) == 0 || w.wounded() {
		return
	}
	if r := pick(w, s.replicas); r.Length > 0 {
		block := w.rand.Int64N(r.Length) / blockSize
		r.rotten[block], w.changed = true, true
		w.say(r.Handle, "block %d rots on %v", block, s)
	}
}

func (w *world) crashLeader() {
	if m := w.leader(); m != nil {
		w.say(0, "%v crashes", m)
		m.crash()
		w.after(w.upTo(2*interval), m.start)
	}
}

func (w *world) deposeLeader() {
	m := w.leader()
	if m == nil {
		return
	}
	w.say(0, "%v is deposed, and does not know it", m)
	m.depose()
	for _, other := range w.masters {
		if other.up {
			other.soon(other.stand)
		}
	}
	w.after(w.upTo(pick(w, []time.Duration{interval, deadAfter})), func() {
		w.say(0, "%v finds that it no longer leads", m)
		m.resign()
	})
}

func (w *world) jumpClock() {
	m := pick(w, w.masters)
	m.skew = w.upTo(2*time.Hour) - time.Hour
	w.say(0, "%v's clock jumps", m)
}
