package simulation

import (
	"slices"
	"time"
)

// weather is how hard one run is. Each seed leaves some kinds of action out and
// makes others common, which reaches states that an even mix almost never would.
type weather struct {
	servers, files int
	quota          int64 // of bytes, or zero
	upgrading      bool  // the feature level starts at the first
	fair           bool  // there are no faults

	// Chances: for each message, for each chunk at a tick, and for each server at a tick.
	loss, slow, moves, scrub float64
	// settling is the chance that a client whose append has failed has its lease ended.
	settling float64

	deck    []func(*world) // the actions, each as often as it is likely
	pace    time.Duration  // the usual limit of the pause between two
	actions int            // still to come
	healed  bool
}

var (
	requests = []func(*world){
		onFile(func(c *client, f *file) { c.read(f, f.anyIndex(c.world), func(error) {}) }),
		onFile((*client).overwrite),
		onFile((*client).snapshot),
		func(w *world) { pick(w, w.clients).snapshotInParts() },
		onFile((*client).purge),
		onFile((*client).setReplication),
		onFile((*client).roll),
	}
	faults = []func(*world){
		(*world).crashServer, (*world).crashTwoServers, (*world).cutOff, (*world).fillDisk, (*world).loseDisk, (*world).rot,
		(*world).crashLeader, (*world).deposeLeader, (*world).jumpClock,
	}
	anyAppend = onFile(func(c *client, f *file) { c.append(f, func(error) {}) })
)

func (w *world) drawWeather() weather {
	weather := weather{
		servers: pick(w, []int{3, 3, 4, 5}), files: pick(w, []int{1, 1, 2}), quota: pick(w, []int64{0, 0, 0, 5, 13, 21}),
		upgrading: w.chance(0.2), fair: w.chance(0.05), scrub: pick(w, []float64{0.02, 0.5}), moves: pick(w, []float64{0, 0, 0.1}),
		pace: pick(w, []time.Duration{interval / 20, interval / 4, interval}), actions: 20 + w.rand.IntN(50),
		settling: pick(w, []float64{0, 0.5, 1}),
	}
	deal := func(action func(*world), weights ...int) {
		for range pick(w, weights) {
			weather.deck = append(weather.deck, action)
		}
	}
	deal(anyAppend, 4, 8, 12)
	deal(requests[0], 2, 6)
	for _, request := range requests[1:] {
		deal(request, 0, 0, 1, 2)
	}
	if weather.fair {
		return weather
	}
	for _, fault := range faults {
		deal(fault, 0, 0, 1, 3)
	}
	weather.loss, weather.slow = pick(w, []float64{0, 0, 0.01, 0.08}), pick(w, []float64{0, 0.01, 0.1})
	return weather
}

// onFile has any client act on any file, unless there are too few files or too many.
func onFile(act func(*client, *file)) func(*world) {
	const maxFiles = 4
	return func(w *world) {
		c := pick(w, w.clients)
		if !slices.ContainsFunc(w.files, (*file).atHome) && len(w.files) < maxFiles {
			c.change(create(w.freshPath(home)))
			return
		}
		f := pick(w, w.files)
		if len(w.files) > maxFiles {
			c.purge(f)
			return
		}
		act(c, f)
	}
}

// anyIndex favours the last chunk, where the appends are.
func (f *file) anyIndex(w *world) int64 {
	if count := f.node.ChunkCount(); count > 1 && w.chance(0.3) {
		return w.rand.Int64N(count)
	}
	return max(f.node.ChunkCount()-1, 0)
}

// storm does one action and plans the next, until it is time to heal.
func (w *world) storm() {
	if w.weather.actions--; w.weather.actions < 0 {
		w.calm()
		return
	}
	pick(w, w.weather.deck)(w)
	if w.weather.upgrading && w.chance(0.05) {
		w.weather.upgrading = false
		pick(w, w.clients).change(raiseLevel())
	}
	pause := w.weather.pace
	switch {
	case w.chance(0.3):
		pause = interval / 20 // in the middle of what has just begun
	case w.chance(0.04):
		pause = 2 * deadAfter
	}
	w.after(w.upTo(pause), w.storm)
}
