package simulation

import (
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"

	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// ledger is what clients have been promised, kept apart from what the cluster says.
type ledger struct {
	home   namespace.ID
	files  []*file
	chunks []heldChunk // those of the files, as of the last command
	writes byte        // the number of the last one
	names  int         // issued so far, for paths and requests

	lost     []replica                    // were on a disk that is gone
	versions map[namespace.Handle]uint64  // the highest that was logged
	frozen   map[namespace.Handle]content // bytes that a snapshot has shared
	granted  map[uint64]bool              // by version
	applied  map[proto.Message]bool       // the requests that have succeeded
	pinned   []*file                      // what a snapshot in parts must hold
	endings  []ending
}

func newLedger() ledger {
	return ledger{
		versions: map[namespace.Handle]uint64{}, frozen: map[namespace.Handle]content{},
		granted: map[uint64]bool{}, applied: map[proto.Message]bool{},
	}
}

// file is a file in the namespace.
type file struct {
	id     namespace.ID
	path   string
	node   namespace.Node
	chunks []*promise
	// final is its chunks' lengths when it became final.
	final []uint32
}

func (f *file) atHome() bool { return strings.HasPrefix(f.path, home+"/") }

// promise is what one chunk of a file must hold.
type promise struct {
	length int64 // was acknowledged, or shown to a reader
	// values has, for each byte, the writes that a primary has accepted for it, in
	// order. Any from the last acknowledged one on may be there.
	values       [chunkSize][]byte
	acknowledged [chunkSize]int
}

// owed is a promise as it stood at one moment.
type owed struct {
	*promise
	length int64
	from   [chunkSize]int
}

func (p *promise) owed() owed { return owed{p, p.length, p.acknowledged} }

// metBy reports whether data has the bytes from start to end that are owed.
func (o owed) metBy(data *content, start, end int64) bool {
	for at := start; at < min(end, o.length); at++ {
		if !slices.Contains(o.values[at][o.from[at]:], data[at]) {
			return false
		}
	}
	return true
}

func (f *file) promised(index int64) *promise {
	for int64(len(f.chunks)) <= index {
		f.chunks = append(f.chunks, new(promise))
	}
	return f.chunks[index]
}

// expect notes an overwrite, which may show before it is acknowledged, and though it fails.
func (f *file) expect(w *write) {
	if p := f.promised(w.index); !w.Append {
		p.values[w.Offset] = append(p.values[w.Offset], w.number)
	}
}

// acknowledge is called when a primary could answer, whether or not the answer arrives.
func (w *world) acknowledge(done *write) {
	w.count(Acknowledged)
	w.changed = true
	// A purged file is owed nothing. Its chunks have no version either, so a stale replica would pass for current.
	if !slices.Contains(w.files, done.file) {
		return
	}
	p := done.file.promised(done.index)
	if !done.Append {
		at := done.Offset
		p.acknowledged[at] = max(p.acknowledged[at], slices.Index(p.values[at], done.number))
		return
	}
	for at := done.Offset; at < done.Offset+done.Size; at++ {
		if at < p.length && p.values[at][0] != done.number {
			w.fail(done.file.node.Handle(done.index), "%s: write %d was acknowledged at byte %d, which was promised to write %d", durable, done.number, at, p.values[at][0])
		}
	}
	// The lease's length was levelled before this write, so all below it stays too.
	w.promiseUpTo(done.file, done.index, done.Offset)
	for ; p.length < done.Offset+done.Size; p.length++ {
		p.values[p.length] = []byte{done.number}
	}
}

// promiseUpTo takes the bytes from any current replica. The invariants then hold the others to them.
func (w *world) promiseUpTo(f *file, index, length int64) {
	p, handle := f.promised(index), f.node.Handle(index)
	chunk, _ := w.log.Chunk(handle)
	var data content
	for r := range w.current(handle, chunk) {
		data = r.data
	}
	for ; p.length < length; p.length++ {
		p.values[p.length] = []byte{data[p.length]}
	}
	w.changed = true
}

// follow gives a snapshot the promises that its source had when it began.
func (w *world) follow(cmd *oplogv1.Command, result namespace.Result) {
	switch op := cmd.GetOp().(type) {
	case *oplogv1.Command_Snapshot:
		w.inherit(op.Snapshot, w.promisesUnder(op.Snapshot.GetFrom()))
	case *oplogv1.Command_BeginSnapshot:
		w.pinned = w.promisesUnder(op.BeginSnapshot.GetFrom())
	case *oplogv1.Command_ContinueSnapshot:
		if result.ID == 0 {
			w.inherit(op.ContinueSnapshot.GetSnapshot(), w.pinned)
		}
	}
}

// promisesUnder returns copies of the files at or under a path, with paths that start from there.
func (w *world) promisesUnder(top string) (copies []*file) {
	for _, f := range w.files {
		if f.path != top && !strings.HasPrefix(f.path, top+"/") {
			continue
		}
		twin := &file{path: strings.TrimPrefix(f.path, top)}
		for _, p := range f.chunks {
			own := *p
			for at := range own.values {
				own.values[at] = slices.Clone(p.values[at])
			}
			twin.chunks = append(twin.chunks, &own)
		}
		copies = append(copies, twin)
	}
	return copies
}

func (w *world) inherit(req *gfsv1.SnapshotRequest, copies []*file) {
	if w.applied[req] {
		return // a retry
	}
	w.applied[req] = true
	w.count(Snapshots)
	for _, f := range copies {
		node, err := w.lookup(req.GetTo() + f.path)
		if err != nil {
			w.fail(0, "%s: the snapshot %s lacks %s", durable, req.GetTo(), f.path)
		}
		f.id = node.ID
		w.files = append(w.files, f)
	}
}

// heldChunk is a chunk that some file holds.
type heldChunk struct {
	handle namespace.Handle
	namespace.Chunk
	goal int // the highest of its files'
}

// survey brings the lists of files and chunks up to date with the log.
func (w *world) survey() {
	before := w.files
	w.files, w.chunks = nil, w.chunks[:0]
	w.log.Walk(namespace.Actor{}, w.log.Top(namespace.Root), func(names []string, node namespace.Node) namespace.Step {
		if node.IsDir() {
			return namespace.Enter
		}
		f := &file{id: node.ID}
		if i := slices.IndexFunc(before, func(f *file) bool { return f.id == node.ID }); i >= 0 {
			f = before[i]
		}
		f.path, f.node = "/"+strings.Join(names, "/"), node
		w.files = append(w.files, f)
		for _, handle := range node.Handles() {
			w.hold(handle, node.Goal)
		}
		return namespace.Enter
	})
}

func (w *world) hold(handle namespace.Handle, goal int) {
	if c := w.held(handle); c != nil {
		c.goal = max(c.goal, goal)
		return
	}
	chunk, _ := w.log.Chunk(handle)
	w.chunks = append(w.chunks, heldChunk{handle, chunk, goal})
}

func (w *world) held(handle namespace.Handle) *heldChunk {
	for i := range w.chunks {
		if w.chunks[i].handle == handle {
			return &w.chunks[i]
		}
	}
	return nil
}
