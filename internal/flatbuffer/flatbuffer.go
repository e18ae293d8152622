// Package flatbuffer reads the metadata of Arrow's messages and files with every
// access checked, which Arrow's own accessors are not.
package flatbuffer

import "encoding/binary"

type buffer struct {
	data   []byte
	broken bool
}

// Broken reports whether an access has been out of bounds. After one, all that the buffer yields is zero.
func (f *buffer) Broken() bool { return f.broken }

func (f *buffer) bytes(at, n int64) []byte {
	if f.broken = f.broken || at < 0 || at+n > int64(len(f.data)); f.broken {
		return nil
	}
	return f.data[at : at+n]
}

// unsigned reads a little-endian number. One of 8 bytes can come out negative.
func (f *buffer) unsigned(at, width int64) int64 {
	var number [8]byte
	copy(number[:], f.bytes(at, width))
	return int64(binary.LittleEndian.Uint64(number[:]))
}

// follow returns the target of the pointer at a place, or 0 if the place is 0.
func (f *buffer) follow(at int64) int64 {
	if at == 0 {
		return 0
	}
	return at + f.unsigned(at, 4)
}

// Root returns the table that data starts with.
func Root(data []byte) Table {
	f := &buffer{data: data}
	return Table{f, f.unsigned(0, 4)}
}

// A Table is a place in a flatbuffer.
type Table struct {
	*buffer
	at int64
}

// Absent reports whether there is no such table. Then there are none of its slots either.
func (t Table) Absent() bool { return t.at == 0 }

// entry returns the two bytes that say where a slot's value is, or nil.
func (t Table) entry(slot int64) []byte {
	if t.Absent() {
		return nil
	}
	vtable, entry := t.at-int64(int32(t.unsigned(t.at, 4))), 4+2*slot
	if entry >= t.unsigned(vtable, 2) {
		return nil
	}
	return t.bytes(vtable+entry, 2)
}

// Place returns where a slot's value is, or 0 if it has none.
func (t Table) Place(slot int64) int64 {
	if entry := t.entry(slot); entry != nil && binary.LittleEndian.Uint16(entry) != 0 {
		return t.at + int64(binary.LittleEndian.Uint16(entry))
	}
	return 0
}

// Remove changes the data so that the slot has no value, in any table that shares this one's layout too.
func (t Table) Remove(slot int64) { clear(t.entry(slot)) }

// Number returns a slot of width bytes.
func (t Table) Number(slot, width int64) int64 {
	if at := t.Place(slot); at != 0 {
		return t.unsigned(at, width)
	}
	return 0
}

// Child returns the table that a slot points to.
func (t Table) Child(slot int64) Table { return Table{t.buffer, t.follow(t.Place(slot))} }

// Vector returns the elements of a vector or a string, each of width bytes. They are not a copy.
func (t Table) Vector(slot, width int64) []byte {
	if at := t.follow(t.Place(slot)); at != 0 {
		return t.bytes(at+4, t.unsigned(at, 4)*width)
	}
	return nil
}

// Each visits a vector of tables, up to the first error.
func (t Table) Each(slot int64, visit func(Table) error) error {
	first := t.follow(t.Place(slot)) + 4
	for i := range int64(len(t.Vector(slot, 4)) / 4) {
		if err := visit(Table{t.buffer, t.follow(first + 4*i)}); err != nil {
			return err
		}
	}
	return nil
}
