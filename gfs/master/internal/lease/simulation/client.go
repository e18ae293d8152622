package simulation

import (
	"math"
	"slices"

	"github.com/gfskit/gfskit/gfs/internal/rules"
	"github.com/gfskit/gfskit/gfs/master/internal/lease/protocol"
	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/internal/fault"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// client reads and writes. It uses a lease until that fails, however old it is.
type client struct {
	*process
	leases map[leaseKey]*gfsv1.LeaseResponse
}

type leaseKey struct {
	file  *file
	index int64 // -1 for appends
}

func (w *world) newClient(name string) *client {
	return &client{w.newProcess(name), map[leaseKey]*gfsv1.LeaseResponse{}}
}

// ask sends a request to a master that believes that it leads.
func ask[R any](c *client, serve func(*reign, func(R, error)), done func(R, error)) {
	m := pick(c.world, c.masters)
	if leader := c.leader(); m.reign == nil && leader != nil {
		m = leader
	}
	call(c.process, m.process, func(reply func(R, error)) {
		if m.reign == nil {
			var none R
			reply(none, errDeposed)
			return
		}
		serve(m.reign, reply)
	}, done)
}

// writing is one append or overwrite, with its retries.
type writing struct {
	*client
	rules.Write
	key      leaseKey
	request  *gfsv1.LeaseRequest
	attempts int
	done     func(error)
}

func (c *client) append(f *file, done func(error)) {
	w := rules.Write{Append: true, Size: 1 + c.rand.Int64N(chunkSize/4)}
	req := &gfsv1.LeaseRequest{File: uint64(f.id), Append: true, Need: w.Size}
	(&writing{client: c, Write: w, key: leaseKey{f, -1}, request: req, done: done}).try(nil)
}

// overwrite replaces one byte that the file is known to have.
func (c *client) overwrite(f *file) {
	if len(f.chunks) == 0 {
		return
	}
	index := c.rand.IntN(len(f.chunks))
	if length := f.chunks[index].length; length > 0 {
		w := rules.Write{Offset: c.rand.Int64N(length), Size: 1}
		req := &gfsv1.LeaseRequest{File: uint64(f.id), Index: int64(index), Need: w.Offset + 1}
		(&writing{client: c, Write: w, key: leaseKey{f, int64(index)}, request: req, done: func(error) {}}).try(nil)
	}
}

func (w *writing) try(last error) {
	const maxAttempts = 4
	if w.attempts++; w.attempts > maxAttempts {
		w.done(last)
		return
	}
	if lease := w.leases[w.key]; lease != nil {
		w.send(lease)
		return
	}
	req := w.request
	ask(w.client, func(r *reign, reply func(*gfsv1.LeaseResponse, error)) {
		r.run(func(t *protocol.Task) { reply(t.Lease(req)) })
	}, func(lease *gfsv1.LeaseResponse, err error) {
		if err != nil {
			w.try(err)
			return
		}
		w.leases[w.key] = lease
		w.send(lease)
	})
}

func (w *writing) send(lease *gfsv1.LeaseResponse) {
	w.writes = w.writes%math.MaxUint8 + 1
	// A number that has come round again means another write.
	w.endings = slices.DeleteFunc(w.endings, func(e ending) bool { return e.number == w.writes })
	attempt := &write{Write: w.Write, number: w.writes, file: w.key.file, index: lease.GetIndex()}
	primary := w.serverAt(lease.GetChunk().GetReplicas()[0].GetAddress())
	call(w.process, primary.process, func(reply func(rules.Verdict, error)) {
		attempt.reply = reply
		primary.submit(lease.GetChunk(), attempt)
	}, func(verdict rules.Verdict, err error) {
		if err == nil && verdict == rules.Accepted {
			w.done(nil)
			return
		}
		delete(w.leases, w.key)
		next := &gfsv1.LeaseRequest{File: w.request.GetFile(), Index: w.request.GetIndex(), Append: w.Append, Need: w.request.GetNeed()}
		if err == nil {
			next.Index, err = lease.GetIndex()+1, fault.Stale
		} else {
			next.FailedVersion = lease.GetChunk().GetVersion()
		}
		if culprit := fault.Culprit(fault.Blame(primary.name, err)); fault.KindOf(err) != fault.Stale {
			next.Avoid = []string{culprit}
		}
		w.request = next
		if w.Append && next.GetFailedVersion() != 0 && w.chance(w.weather.settling) {
			w.settle(attempt, next.GetFailedVersion(), func() { w.try(err) })
			return
		}
		w.try(err)
	})
}

// location is where a chunk can be read, and what a reader is owed there.
type location struct {
	handle  namespace.Handle
	extent  protocol.Extent
	holders []string
	owed    owed
}

// read looks up one chunk of a file, as a stat does, and reads it from any holder.
func (c *client) read(f *file, index int64, done func(error)) {
	ask(c, func(r *reign, reply func(location, error)) {
		node, err := r.log.Node(namespace.Actor{}, f.id)
		if !r.leads() || err != nil || node.Handle(index) == 0 { // a read begins by confirming the lead
			reply(location{}, errDeposed)
			return
		}
		at := location{handle: node.Handle(index), owed: f.promised(index).owed()}
		r.say(uint64(at.handle), "%v is asked for the length", r)
		r.run(func(t *protocol.Task) {
			at.extent, err = t.Exact(at.handle)
			r.Read(func(state *namespace.State) {
				if err == nil && !state.Holds(f.id, index, at.handle) {
					err = fault.Stale
				}
			})
			r.say(uint64(at.handle), "%v answers %d: %v", r, at.extent.Length, result{err})
			if err == nil {
				r.show(f, index, at)
			}
			for _, holder := range r.registry.Holders(at.handle) {
				at.holders = append(at.holders, holder.Addr)
			}
			reply(at, err)
		})
	}, func(at location, err error) {
		if err != nil || len(at.holders) == 0 {
			done(errNoAnswer)
			return
		}
		s := c.serverAt(pick(c.world, at.holders))
		call(c.process, s.process, atOnce(func() (struct{}, error) { return struct{}{}, s.read(at) }), func(_ struct{}, err error) { done(err) })
	})
}

func (s *chunkserver) read(at location) error {
	r, err := s.get(uint64(at.handle), at.extent.Version)
	for i := 0; err == nil && i*blockSize < int(at.extent.Length); i++ {
		_, err = s.readBlock(r, i)
	}
	if err == nil {
		s.checkRead(s, r, at)
	}
	return err
}
