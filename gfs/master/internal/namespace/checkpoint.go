package namespace

import (
	"bufio"
	"cmp"
	"io"
	"maps"
	"slices"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/internal/release"
)

// A saved state is a Tables message and then nine tables, each a row count and
// its rows in key order. Every number is a uvarint, and every string a length
// and its bytes. A table's keys are stored as differences from the row before.
//
//	owners    user group
//	inodes    id parent modified flags replication first owner mode [origin retention count handle...] [attributes]
//	entries   packed entry
//	chunks    handle version length refs copies goal frozen
//	open      handle file
//	parked    id path by since replication retention longest
//	quotas    id maxBytes maxFiles bytes files
//	clients   id seen finishedBelow
//	requests  key id kind message
//
// While a large snapshot is under way, one more table holds its source, in
// the order of a walk:
//
//	pinned    id name parent modified... (as in inodes)

const (
	flagDir = 1 << iota
	flagRare
	flagFinal      // from feature level 2
	flagAttributes // likewise
)

// Save writes the state. The operation log adds the checksums.
func (s *State) Save(w io.Writer) error {
	tables := &oplogv1.Tables{
		Settings: s.settings.Command(), LastId: uint64(s.lastID),
		DiscardBelow: uint64(s.discardBelow), Draining: slices.Sorted(maps.Keys(s.draining)), Trust: s.trust, Pin: s.pin.message(),
	}
	if s.level > release.First {
		tables.FeatureLevel = uint32(s.level)
	}
	for _, handle := range s.lastHandles {
		tables.LastHandles = append(tables.LastHandles, uint64(handle))
	}
	head, err := proto.Marshal(tables)
	if err != nil {
		return err
	}
	e := encoder{w: bufio.NewWriterSize(w, 64<<10)}
	e.text(string(head))

	e.table(len(s.owners))
	for _, owner := range s.owners {
		e.text(owner.User)
		e.text(owner.Group)
	}
	e.table(s.inodes.Len())
	for id, n := range s.inodes.All() {
		e.key(uint64(id))
		e.inode(n)
	}
	e.table(s.entries.Len())
	s.entries.Scan(func(packed entry) bool {
		e.text(string(packed))
		return true
	})
	e.table(s.chunks.Len())
	for handle, c := range s.chunks.All() {
		e.key(uint64(handle))
		e.numbers(c.Version, uint64(c.Length), uint64(c.Refs), uint64(c.Copies), uint64(c.Goal), bit(c.Frozen))
	}
	e.table(s.open.Len())
	for handle, file := range s.open.All() {
		e.key(uint64(handle))
		e.numbers(uint64(file))
	}
	e.table(s.parked.Len())
	for id, p := range s.parked.All() {
		e.key(uint64(id))
		e.text(p.path)
		e.text(p.by)
		e.numbers(uint64(p.since), uint64(p.replication), uint64(p.retention), uint64(p.longest))
	}
	e.table(s.quotas.Len())
	for id, q := range s.quotas.All() {
		e.key(uint64(id))
		e.numbers(uint64(q.Max.Bytes), uint64(q.Max.Files), uint64(q.Used.Bytes), uint64(q.Used.Files))
	}
	e.table(s.clients.Len())
	s.clients.Scan(func(id uint64, c client) bool {
		e.key(id)
		e.numbers(uint64(c.seen), c.finishedBelow)
		return true
	})
	e.table(s.requests.Len())
	s.requests.Scan(func(key string, result Result) bool {
		e.text(key)
		e.result(result)
		return true
	})
	if s.pin.active() {
		e.pinned(s.pin)
	}
	return e.w.Flush()
}

// Load reads what Save wrote.
func Load(r io.Reader) (*State, error) {
	d := decoder{r: bufio.NewReaderSize(r, 64<<10)}
	var tables oplogv1.Tables
	if err := proto.Unmarshal([]byte(d.text()), &tables); err != nil || d.err != nil {
		return nil, cmp.Or(d.err, err)
	}
	s := &State{settings: settingsOf(tables.GetSettings()), lastID: ID(tables.GetLastId()), discardBelow: Handle(tables.GetDiscardBelow()), trust: tables.GetTrust()}
	s.level = release.LevelOf(tables.GetFeatureLevel())
	for _, handle := range tables.GetLastHandles() {
		s.lastHandles = append(s.lastHandles, Handle(handle))
	}
	for _, server := range tables.GetDraining() {
		s.setDraining(server, true)
	}
	d.table(func() { s.intern(Owner{d.text(), d.text()}) })
	d.table(func() {
		id, n := ID(d.key()), d.inode()
		s.inodes.Set(id, n)
		s.indexRetention(id, n.extra().retention)
		s.noteAttributes(id, n)
		if !n.isDir() {
			s.files++
		}
	})
	d.table(func() {
		e := entry(d.text())
		s.entries.Load(e)
		if d.err == nil && s.inode(e.child()).isDir() {
			s.dirEntries.Set(e.child(), e)
		}
	})
	d.table(func() {
		s.chunks.Set(Handle(d.key()), Chunk{
			Version: d.number(), Length: uint32(d.number()), Refs: uint32(d.number()),
			Copies: uint8(d.number()), Goal: uint8(d.number()), Frozen: d.number() != 0,
		})
	})
	d.table(func() {
		handle := Handle(d.key())
		chunk, _ := s.chunks.Get(handle)
		chunk.Open = true
		s.chunks.Set(handle, chunk)
		s.open.Set(handle, ID(d.number()))
	})
	d.table(func() {
		s.parked.Set(ID(d.key()), parked{d.text(), d.text(), int64(d.number()), uint8(d.number()), time.Duration(d.number()), time.Duration(d.number())})
	})
	d.table(func() {
		s.quotas.Set(ID(d.key()), Quota{Amount{int64(d.number()), int64(d.number())}, Amount{int64(d.number()), int64(d.number())}})
	})
	d.table(func() { s.clients.Load(d.key(), client{int64(d.number()), d.number()}) })
	d.table(func() { s.requests.Load(d.text(), d.result()) })
	if tables.GetPin() != nil {
		s.pin = d.pin(tables.GetPin())
	}
	if d.err != nil {
		return nil, d.err
	}
	s.indexTrash()
	for id, n := range s.inodes.All() {
		if n.isDir() {
			s.raise(n.parent, id)
			s.noteMixed(id)
		}
	}
	return s, nil
}
