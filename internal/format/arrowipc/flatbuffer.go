package arrowipc

import "encoding/binary"

// A flatbuffer is the metadata of a message or a file. Every access to it is
// checked, which those of Arrow's own accessors are not.
type flatbuffer struct {
	data []byte
	// broken is set by an access that is out of bounds. After one, all that the buffer yields is zero.
	broken bool
}

func (f *flatbuffer) bytes(at, n int64) []byte {
	f.broken = f.broken || at < 0 || at+n > int64(len(f.data))
	if f.broken {
		return nil
	}
	return f.data[at : at+n]
}

// unsigned reads a little-endian number. One of 8 bytes can come out negative.
func (f *flatbuffer) unsigned(at, width int64) int64 {
	var number [8]byte
	copy(number[:], f.bytes(at, width))
	return int64(binary.LittleEndian.Uint64(number[:]))
}

// follow returns the target of the pointer at a place, or 0 if the place is 0.
func (f *flatbuffer) follow(at int64) int64 {
	if at == 0 {
		return 0
	}
	return at + f.unsigned(at, 4)
}

// rootOf returns the table that data starts with.
func rootOf(data []byte) table {
	f := &flatbuffer{data: data}
	return table{f, f.unsigned(0, 4)}
}

// A table is a place in a flatbuffer.
type table struct {
	*flatbuffer
	at int64
}

// absent reports whether there is no such table. Then there are none of its slots either.
func (t table) absent() bool { return t.at == 0 }

// place returns where a slot's value is, or 0 if it has none.
func (t table) place(slot int64) int64 {
	if t.absent() {
		return 0
	}
	vtable, entry := t.at-int64(int32(t.unsigned(t.at, 4))), 4+2*slot
	if entry >= t.unsigned(vtable, 2) {
		return 0
	}
	if offset := t.unsigned(vtable+entry, 2); offset != 0 {
		return t.at + offset
	}
	return 0
}

// number returns a slot of width bytes, whose default is 0.
func (t table) number(slot, width int64) int64 { return t.numberOr(slot, width, 0) }

func (t table) numberOr(slot, width, fallback int64) int64 {
	if at := t.place(slot); at != 0 {
		return t.unsigned(at, width)
	}
	return fallback
}

func (t table) flag(slot int64) bool { return t.number(slot, 1) != 0 }

// child returns the table that a slot points to.
func (t table) child(slot int64) table { return table{t.flatbuffer, t.follow(t.place(slot))} }

// vector returns the elements of a vector or a string, each of width bytes. They are not a copy.
func (t table) vector(slot, width int64) []byte {
	if at := t.follow(t.place(slot)); at != 0 {
		return t.bytes(at+4, t.unsigned(at, 4)*width)
	}
	return nil
}

// each visits a vector of tables, up to the first error.
func (t table) each(slot int64, visit func(table) error) error {
	first := t.follow(t.place(slot)) + 4
	for i := range int64(len(t.vector(slot, 4)) / 4) {
		if err := visit(table{t.flatbuffer, t.follow(first + 4*i)}); err != nil {
			return err
		}
	}
	return nil
}
