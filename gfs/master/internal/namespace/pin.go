package namespace

import (
	"slices"
	"time"

	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
)

// pinPatience is how long a pin lasts without a command that advances it.
const pinPatience = 30 * time.Second

// pin is a tree as it was when a large snapshot began. The snapshot has yet to
// count its references to some of the chunks, so none may change or be freed:
// a write to one is made to a copy, the old chunk is held, and Sweep waits.
type pin struct {
	source *State // only its entries and inodes, which never change; nil if there is no pin
	top    ID     // in source
	held   []Handle

	copy     ID
	cursor   []string // the names from top down to what was copied last
	size     Amount   // of the copy so far
	advanced int64
}

func (p pin) active() bool           { return p.source != nil }
func (p pin) stalled(now int64) bool { return now-p.advanced > int64(pinPatience) }
func (p pin) topNode() Node          { return Node{ID: p.top, inode: p.source.inode(p.top)} }

func (p pin) clone() pin {
	p.held = slices.Clip(p.held)
	return p
}

// covers reports whether the file held the chunk at index in the pinned tree.
// If another file did, the chunk has two references and is safe without the pin.
func (p pin) covers(file Node, index int64) bool {
	handle := file.Handle(index)
	return p.active() && handle != 0 && p.source.inode(file.ID).handle(index) == handle && p.source.Within(file.ID, p.top)
}

func (s *State) unpin() {
	for _, handle := range s.pin.held {
		s.addRef(handle, -1)
	}
	s.pin = pin{}
}

func (p pin) message() *oplogv1.Pin {
	if !p.active() {
		return nil
	}
	m := &oplogv1.Pin{Top: uint64(p.top), Copy: uint64(p.copy), Cursor: p.cursor, Bytes: p.size.Bytes, Files: p.size.Files, Advanced: p.advanced}
	for _, handle := range p.held {
		m.Held = append(m.Held, uint64(handle))
	}
	return m
}

// pinned writes the pinned tree, and nothing else of the state that it was part of.
func (e *encoder) pinned(p pin) {
	rows := 0
	p.source.Walk(Actor{}, p.topNode(), func([]string, Node) Step {
		rows++
		return Enter
	})
	e.table(rows)
	p.source.Walk(Actor{}, p.topNode(), func(names []string, n Node) Step {
		name := ""
		if len(names) > 0 {
			name = names[len(names)-1]
		}
		e.numbers(uint64(n.ID))
		e.text(name)
		e.inode(n.inode)
		return Enter
	})
}

func (d *decoder) pin(m *oplogv1.Pin) pin {
	p := pin{
		source: new(State), top: ID(m.GetTop()), copy: ID(m.GetCopy()), cursor: m.GetCursor(),
		size: Amount{m.GetBytes(), m.GetFiles()}, advanced: m.GetAdvanced(),
	}
	for _, handle := range m.GetHeld() {
		p.held = append(p.held, Handle(handle))
	}
	d.table(func() {
		id, name, n := ID(d.number()), d.text(), d.inode()
		p.source.inodes.Set(id, n)
		if id != p.top {
			p.source.entries.Insert(newEntry(n.parent, name, id))
		}
	})
	return p
}
