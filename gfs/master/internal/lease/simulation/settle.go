package simulation

import (
	"slices"

	"github.com/gfskit/gfskit/gfs/master/internal/lease/protocol"
)

// ending is what a master has told a client whose append failed: that all which
// its lease wrote lies below a length. So the client may send the record again
// if it is not there.
type ending struct {
	*write
	length int64
}

// settle has the lease of a failed append ended, as AppendOnce does before it looks for its record.
func (c *client) settle(failed *write, lease uint64, done func()) {
	f := failed.file
	ask(c, func(r *reign, reply func(struct{}, error)) {
		if !r.leads() { // the call begins by confirming the lead
			reply(struct{}{}, errDeposed)
			return
		}
		r.run(func(t *protocol.Task) {
			length, err := t.EndLease(f.id, failed.index, lease)
			r.say(uint64(f.node.Handle(failed.index)), "%v ends the lease of write %d at %v, with %d bytes: %v", r, failed.number, version(lease), length, result{err})
			if err == nil && slices.Contains(r.files, f) {
				r.count(Endings)
				r.endings = append(r.endings, ending{failed, length})
				r.promiseUpTo(f, failed.index, length)
			}
			reply(struct{}{}, err)
		})
	}, func(struct{}, error) { done() })
}

// checkEnding sees that a write does not turn up where its client did not look.
func (w *world) checkEnding(e ending) {
	if !slices.Contains(w.files, e.file) {
		return
	}
	handle := e.file.node.Handle(e.index)
	chunk, _ := w.log.Chunk(handle)
	end := max(int64(chunk.Length), e.file.promised(e.index).length, e.length)
	for r, on := range w.current(handle, chunk) {
		if slices.Contains(r.data[e.length:end], e.number) {
			w.fail(handle, "%s: write %d was to lie below byte %d, and the current replica on %s holds %v", settled, e.number, e.length, on, r.data)
		}
	}
}
