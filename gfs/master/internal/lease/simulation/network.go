package simulation

import (
	"time"

	"github.com/gfskit/gfskit/internal/fault"
)

const maxProcesses = 16

// network loses, delays and reorders messages, and can be cut between any two processes.
type network struct {
	processes []*process
	cuts      [maxProcesses][maxProcesses]int
}

// process is a daemon or a client.
type process struct {
	*world
	name string
	num  int
	up   bool
	life int      // how often it has stopped
	owed []func() // fails each request that it has yet to answer
}

func (w *world) newProcess(name string) *process {
	p := &process{world: w, name: name, num: len(w.processes), up: true}
	w.processes = append(w.processes, p)
	return p
}

func (p *process) String() string { return p.name }

// die ends all that the process was doing.
func (p *process) die() {
	p.up = false
	p.life++
	p.failRequests()
}

func (p *process) failRequests() {
	for _, fail := range p.owed {
		fail()
	}
	p.owed = nil
}

// soon does something in a later step, if the process lives that long.
func (p *process) soon(do func()) {
	life := p.life
	p.after(p.latency(), func() {
		if p.life == life {
			do()
		}
	})
}

func (w *world) latency() time.Duration {
	if w.chance(w.weather.slow) {
		return w.upTo(3 * interval)
	}
	return w.upTo(interval / 20)
}

func (p *process) reaches(other *process) bool {
	return other.up && p.cuts[p.num][other.num] == 0 && p.cuts[other.num][p.num] == 0
}

var errNoAnswer = fault.Errorf(fault.Unavailable, "no answer")

// call sends a request, which serve answers in the same step or a later one.
// done gets one outcome, if the caller lives. After errNoAnswer the request may
// have been served, or may be served much later.
func call[R any](from, to *process, serve func(reply func(R, error)), done func(R, error)) {
	life, answered := from.life, false
	answer := func(result R, err error) {
		if answered {
			return
		}
		answered = true
		from.after(from.latency(), func() {
			if from.life == life {
				done(result, err)
			}
		})
	}
	fail := func() {
		var none R
		answer(none, errNoAnswer)
	}
	delay := from.latency()
	if from.chance(from.weather.loss) {
		fail()
		if from.chance(0.5) {
			return
		}
		delay = from.upTo(pick(from.world, []time.Duration{interval / 5, 3 * interval, 2 * deadAfter}))
	}
	from.after(delay, func() {
		if !from.reaches(to) {
			fail()
			return
		}
		serve(func(result R, err error) {
			if !from.reaches(to) || from.chance(from.weather.loss) {
				fail()
			}
			answer(result, err)
		})
		if !answered {
			to.owed = append(to.owed, fail)
		}
	})
}

// atOnce is for a request that is served in one step.
func atOnce[R any](serve func() (R, error)) func(func(R, error)) {
	return func(reply func(R, error)) { reply(serve()) }
}
