package simulation

import (
	"bytes"
	"iter"
	"slices"

	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// The four promises of docs/consistency.md, and some lesser rules. A failure begins with one.
const (
	durable   = "acknowledged means durable"
	committed = "readers see only committed bytes, the same on every replica"
	fenced    = "versions fence"
	kept      = "nothing is deleted on a guess"

	undisturbed = "without faults, no lease is taken back before it begins"
	immutable   = "a snapshot and a final file never change"
	atomic      = "a transaction happens whole and once, or not at all"
	settled     = "a lease that has been ended adds nothing"
	limited     = "a quota holds"
	ends        = "every task ends"
	heals       = "the cluster heals"
)

// current yields the replicas that are not stale, whether their servers run or
// not. It also yields those on lost disks: a loss uses a chunk's margin up, and
// is no fault of the protocol's.
func (w *world) current(handle namespace.Handle, chunk namespace.Chunk) iter.Seq2[*replica, string] {
	return func(yield func(*replica, string) bool) {
		for _, s := range w.servers {
			if r := s.find(uint64(handle)); r != nil && r.Version >= chunk.Version && !yield(r, s.name) {
				return
			}
		}
		for i := range w.lost {
			if r := &w.lost[i]; r.Handle == uint64(handle) && r.Version >= chunk.Version && !yield(r, "a lost disk") {
				return
			}
		}
	}
}

func (w *world) checkInvariants() {
	for i := range w.chunks {
		w.checkChunk(&w.chunks[i])
	}
	for _, f := range w.files {
		for index, p := range f.chunks {
			if p.length > 0 {
				w.checkPromise(f.node.Handle(int64(index)), p.owed())
			}
		}
		w.checkFinal(f)
	}
	for _, e := range w.endings {
		w.checkEnding(e)
	}
	for _, q := range w.log.Quotas(w.home) {
		if q.Max.Bytes > 0 && q.Used.Bytes > q.Max.Bytes {
			w.fail(0, "%s: %d bytes are stored under one of %d", limited, q.Used.Bytes, q.Max.Bytes)
		}
	}
}

// checkChunk holds the replicas to what the log says.
func (w *world) checkChunk(c *heldChunk) {
	if c.Version < w.versions[c.handle] {
		w.fail(c.handle, "%s: the logged version fell to %v", fenced, version(c.Version))
	}
	w.versions[c.handle] = c.Version

	var first *replica
	copies, shared := 0, w.frozen[c.handle]
	prefix := bytes.TrimRight(shared[:], "\x00")
	for r, on := range w.current(c.handle, c.Chunk) {
		if copies++; first == nil {
			first = r
		}
		switch {
		case r.Length < int64(c.Length):
			w.fail(c.handle, "%s: the log says %d bytes, and the current replica on %s has %d", committed, c.Length, on, r.Length)
		case !c.Open && (r.Length != int64(c.Length) || r.data != first.data):
			w.fail(c.handle, "%s: a chunk sealed at %d bytes holds %v on %s, and %v elsewhere", committed, c.Length, r.data, on, first.data)
		case !bytes.HasPrefix(r.data[:], prefix):
			w.fail(c.handle, "%s: a chunk that was shared as %v holds %v on %s", immutable, shared, r.data, on)
		}
	}
	if copies < 2 {
		w.fail(c.handle, "%s: %d of the replicas have %v, so one loss could take the chunk", durable, copies, version(c.Version))
	} else if c.Frozen && !c.Open {
		w.frozen[c.handle] = first.data
	}
}

// checkPromise holds the log and the replicas to what clients were told.
func (w *world) checkPromise(handle namespace.Handle, o owed) {
	c := w.held(handle)
	if c == nil || !c.Open && int64(c.Length) < o.length {
		w.fail(handle, "%s: %d bytes were promised, and the log has sealed fewer", durable, o.length)
		return
	}
	for r, on := range w.current(handle, c.Chunk) {
		if !o.metBy(&r.data, 0, chunkSize) {
			w.fail(handle, "%s: the current replica on %s holds %v, and %v was promised", durable, on, r.data, o.values[:o.length])
		}
	}
	// A stale replica counts here, since a mend can take a block from it.
	for i := int64(0); i*blockSize < o.length; i++ {
		if !slices.ContainsFunc(w.servers, func(s *chunkserver) bool {
			r := s.find(uint64(handle))
			return r != nil && !r.rotten[i] && o.metBy(&r.data, i*blockSize, (i+1)*blockSize)
		}) {
			w.fail(handle, "%s: no disk has a good copy of block %d", durable, i)
		}
	}
}

func (w *world) checkFinal(f *file) {
	if !f.node.Final() && f.final == nil {
		return
	}
	lengths := []uint32{}
	for _, handle := range f.node.Handles() {
		c := w.held(handle)
		if lengths = append(lengths, c.Length); c.Open {
			w.fail(handle, "%s: %s is final, and has an open chunk", immutable, f.path)
		}
	}
	if f.final == nil {
		f.final = lengths
	}
	if !f.node.Final() || !slices.Equal(lengths, f.final) {
		w.fail(0, "%s: %s became final with chunks of %v bytes, and has %v", immutable, f.path, f.final, lengths)
	}
}

// show is called when a master tells a reader a length, which binds the cluster from then on.
func (w *world) show(f *file, index int64, at location) {
	w.count(Stats)
	if length := int64(at.extent.Length); length < at.owed.length || at.extent.Lost > 0 {
		w.fail(at.handle, "%s: a reader is told of %d bytes after %d were promised", committed, length, at.owed.length)
	} else if slices.Contains(w.files, f) {
		w.promiseUpTo(f, index, length)
	}
}

func (w *world) checkRead(s *chunkserver, r *replica, at location) {
	w.count(Reads)
	if r.Length < int64(at.extent.Length) || !at.owed.metBy(&r.data, 0, chunkSize) {
		w.fail(at.handle, "%s: %v serves %v to a reader who is owed %v", committed, s, r.data, at.owed.values[:at.owed.length])
	}
}

func (w *world) checkGrant(req *gfsv1.GrantRequest) {
	handle, at := namespace.Handle(req.GetChunk().GetHandle()), req.GetChunk().GetVersion()
	if c := w.held(handle); w.granted[at] || c != nil && c.Version < at {
		w.fail(handle, "%s: %v has had a lease already, or is not logged", fenced, version(at))
	}
	w.granted[at] = true
}

func (w *world) checkRefusedGrant(req *gfsv1.GrantRequest) {
	handle := namespace.Handle(req.GetChunk().GetHandle())
	if w.weather.fair && w.held(handle) != nil {
		w.fail(handle, "%s: the primary has moved on from %v", undisturbed, version(req.GetChunk().GetVersion()))
	}
}

func (w *world) checkDeletion(s *chunkserver, d *gfsv1.Deletion) {
	handle := namespace.Handle(d.GetHandle())
	r, c := s.find(d.GetHandle()), w.held(handle)
	if r != nil && c != nil && r.Before(d.GetBelowVersion()) && r.Version >= c.Version {
		w.fail(handle, "%s: %v is told to delete a current replica", kept, s)
	}
}

// checkRoll is called each time that a roll is applied, retries too.
func (w *world) checkRoll(req *gfsv1.TransactRequest, err error) {
	first := err == nil && !w.applied[req]
	if w.applied[req] && err != nil {
		w.fail(0, "%s: the retry of one that succeeded says %v", atomic, err)
	}
	w.applied[req] = w.applied[req] || err == nil
	from, to := req.GetConditions()[0].GetPath(), req.GetSteps()[2].GetRename().GetTo()
	i := slices.IndexFunc(w.files, func(f *file) bool { return uint64(f.id) == req.GetConditions()[0].GetId() })
	if i < 0 || w.applied[req] && !first {
		return
	}
	f := w.files[i]
	value := ""
	for _, attribute := range f.node.Attributes() {
		value = attribute.GetValue()
	}
	_, missing := w.lookup(from)
	moved, marked, madeFinal := f.path == to, value == to, f.node.Final() && f.final == nil
	if moved != first || marked != first || !first && madeFinal || first && (!f.node.Final() || missing != nil) {
		w.fail(0, "%s: after %v, %s is at %s with the attribute %q", atomic, result{err}, from, f.path, value)
	} else if first {
		w.count(Rolls)
	}
}
