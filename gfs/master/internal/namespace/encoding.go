package namespace

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/gfskit/gfskit/internal/fault"
)

// encoder leaves errors to its bufio.Writer, which keeps the first for Flush.
type encoder struct {
	w       *bufio.Writer
	lastKey uint64
}

func (e *encoder) numbers(values ...uint64) {
	buf := e.w.AvailableBuffer()
	for _, v := range values {
		buf = binary.AppendUvarint(buf, v)
	}
	_, _ = e.w.Write(buf)
}

func bit(b bool) uint64 {
	if b {
		return 1
	}
	return 0
}

func (e *encoder) text(s string) {
	e.numbers(uint64(len(s)))
	_, _ = e.w.WriteString(s)
}

func (e *encoder) table(rows int) {
	e.numbers(uint64(rows))
	e.lastKey = 0
}

func (e *encoder) key(key uint64) {
	e.numbers(key - e.lastKey)
	e.lastKey = key
}

func (e *encoder) inode(n inode) {
	var flags uint64
	if n.isDir() {
		flags |= flagDir
	}
	if n.rare != nil {
		flags |= flagRare
	}
	if n.kind == finalFile {
		flags |= flagFinal
	}
	attributes := n.extra().attributes.packed()
	if attributes != "" {
		flags |= flagAttributes
	}
	e.numbers(uint64(n.parent), uint64(n.modified), flags, uint64(n.replication), uint64(n.first), uint64(n.owner), uint64(n.mode))
	if n.rare != nil {
		e.numbers(uint64(n.rare.origin), uint64(n.rare.retention), uint64(len(n.rare.rest)))
		for _, handle := range n.rare.rest {
			e.numbers(uint64(handle))
		}
	}
	if attributes != "" {
		e.text(attributes)
	}
}

func (e *encoder) result(result Result) {
	message := ""
	if result.Err != nil {
		message = result.Err.Error()
	}
	e.numbers(uint64(result.ID))
	e.text(string(fault.KindOf(result.Err)))
	e.text(message)
}

// decoder returns zeros after its first error.
type decoder struct {
	r       *bufio.Reader
	lastKey uint64
	scratch []byte
	err     error
}

func (d *decoder) number() (v uint64) {
	if d.err == nil {
		v, d.err = binary.ReadUvarint(d.r)
	}
	return v
}

func (d *decoder) size(limit uint64) int {
	size := d.number()
	if size > limit && d.err == nil {
		d.err = errors.New("a length is out of range")
	}
	if d.err != nil {
		return 0
	}
	return int(size)
}

func (d *decoder) text() string {
	size := d.size(64 << 20)
	if d.scratch = slices.Grow(d.scratch[:0], size)[:size]; d.err == nil {
		_, d.err = io.ReadFull(d.r, d.scratch)
	}
	return string(d.scratch)
}

func (d *decoder) table(row func()) {
	d.lastKey = 0
	for rows := d.number(); rows > 0 && d.err == nil; rows-- {
		row()
	}
}

func (d *decoder) key() uint64 {
	d.lastKey += d.number()
	return d.lastKey
}

func (d *decoder) inode() inode {
	n := inode{parent: ID(d.number()), modified: int64(d.number())}
	flags := d.number()
	switch {
	case flags&flagDir != 0:
		n.kind = directory
	case flags&flagFinal != 0:
		n.kind = finalFile
	}
	n.replication, n.first = uint8(d.number()), Handle(d.number())
	n.owner, n.mode = uint32(d.number()), uint16(d.number())
	if flags&flagRare != 0 {
		n.rare = &rare{origin: ID(d.number()), retention: time.Duration(d.number()), rest: make([]Handle, d.size(MaxChunks))}
		for i := range n.rare.rest {
			n.rare.rest[i] = Handle(d.number())
		}
		if flags&flagAttributes != 0 {
			n.rare.attributes = attributesOf(d.text())
		}
	}
	return n
}

func (d *decoder) result() Result {
	result := Result{ID: ID(d.number())}
	if kind, message := d.text(), d.text(); message != "" {
		result.Err = fault.Errorf(fault.Kind(kind), "%s", message)
	}
	return result
}
