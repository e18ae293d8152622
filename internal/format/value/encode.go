package value

import (
	"encoding/binary"
	"errors"
	"fmt"
)

// An encoded row is its version, the number of its values, and each of them:
//
//	kind, plus hasText if it has a text or a spelling
//	Bool, Int, Date   the number
//	Float             its 8 bytes, lowest first
//	Decimal           the scale, the low half, the high half
//	Time              the seconds, the nanoseconds
//	List, Struct      the number of items, and each of them
//	with hasText      the length, and the bytes
//
// The version, the kind and the scale are a byte each. All other numbers are signed varints.
const (
	rowVersion = 1
	hasText    = 0x80
)

var errDamaged = errors.New("an encoded row is damaged")

// AppendRow appends a row in a form that loses nothing, spellings included, and needs no schema.
func AppendRow(dst []byte, row Row) []byte { return appendValues(append(dst, rowVersion), row) }

func appendValues(dst []byte, values []Value) []byte {
	dst = binary.AppendVarint(dst, int64(len(values)))
	for i := range values {
		v := &values[i]
		start := len(dst)
		dst = append(dst, byte(v.kind))
		switch v.kind {
		case Bool, Int, Date:
			dst = binary.AppendVarint(dst, v.Int())
		case Float:
			dst = binary.LittleEndian.AppendUint64(dst, v.low)
		case Decimal:
			dst = append(dst, v.scale)
			fallthrough
		case Time:
			dst = binary.AppendVarint(binary.AppendVarint(dst, v.Int()), v.high)
		case List, Struct:
			dst = appendValues(dst, v.Items())
		}
		if v.text != "" {
			dst[start] |= hasText
			dst = append(binary.AppendVarint(dst, int64(len(v.text))), v.text...)
		}
	}
	return dst
}

// DecodeRow appends to dst the values of the row that data starts with, and returns what follows it.
// Their texts are parts of data.
func DecodeRow(dst Row, data string) (row Row, rest string, err error) {
	d := rowDecoder{rest: data}
	version := d.byte()
	if version > rowVersion {
		return nil, "", fmt.Errorf("a row has version %d of its encoding, which needs a newer gfs", version)
	}
	row = d.values(dst)
	if d.damaged || version == 0 {
		return nil, "", errDamaged
	}
	return row, d.rest, nil
}

// A rowDecoder gives zeros once it has run out of data.
type rowDecoder struct {
	rest    string
	damaged bool
}

func (d *rowDecoder) byte() byte {
	if d.rest == "" {
		d.damaged = true
		return 0
	}
	b := d.rest[0]
	d.rest = d.rest[1:]
	return b
}

func (d *rowDecoder) number() int64 {
	n, size := binary.Varint([]byte(d.rest[:min(len(d.rest), binary.MaxVarintLen64)]))
	if size <= 0 {
		d.damaged = true
		return 0
	}
	d.rest = d.rest[size:]
	return n
}

// count reads the number of the bytes or the values that follow.
func (d *rowDecoder) count() int {
	n := d.number()
	if n < 0 || n > int64(len(d.rest)) {
		d.damaged = true
		return 0
	}
	return int(n)
}

func (d *rowDecoder) values(dst []Value) []Value {
	for n := d.count(); n > 0 && !d.damaged; n-- {
		dst = append(dst, d.value())
	}
	return dst
}

func (d *rowDecoder) value() Value {
	first := d.byte()
	v := Value{kind: Kind(first &^ hasText)}
	switch v.kind {
	case Null, Text, Bytes, JSON:
	case Bool, Int, Date:
		v.low = uint64(d.number())
	case Float:
		for shift := 0; shift < 64; shift += 8 {
			v.low |= uint64(d.byte()) << shift
		}
	case Decimal:
		v.scale = d.byte()
		d.damaged = d.damaged || v.scale > MaxDigits
		fallthrough
	case Time:
		v.low, v.high = uint64(d.number()), d.number()
	case List, Struct:
		members := items(d.values(nil))
		v.items = &members
	default:
		d.damaged = true
	}
	if first&hasText != 0 {
		n := d.count()
		v.text, d.rest = d.rest[:n], d.rest[n:]
	}
	return v
}
