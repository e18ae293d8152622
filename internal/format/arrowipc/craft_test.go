package arrowipc

import (
	"encoding/binary"
	"slices"
)

// These helpers make the messages that Arrow v15's writer cannot.

// slots is a flatbuffer's table. Each is nil, an int, a string, slots, []slots, or structs.
type slots []any

// structs is a vector of n elements.
type structs struct {
	n    int
	data []byte
}

func little(width int, numbers ...int) (data []byte) {
	for _, n := range numbers {
		data = append(data, binary.LittleEndian.AppendUint64(nil, uint64(n))[:width]...)
	}
	return data
}

func big(width int, numbers ...int) (data []byte) {
	for _, n := range numbers {
		data = append(data, binary.BigEndian.AppendUint64(nil, uint64(n))[8-width:]...)
	}
	return data
}

// point appends a value, and stores at a place the pointer to it. Every slot takes 8 bytes.
func point(data []byte, place int, value any) []byte {
	aim := func() { copy(data[place:], little(4, len(data)-place)) }
	switch v := value.(type) {
	case int:
		copy(data[place:], little(8, v))
	case string:
		return point(data, place, structs{len(v), []byte(v)})
	case structs:
		aim()
		return slices.Concat(data, little(4, v.n), v.data)
	case []slots:
		first := len(data) + 4
		data = point(data, place, structs{len(v), make([]byte, 4*len(v))})
		for i, element := range v {
			data = point(data, first+4*i, element)
		}
	case slots:
		vtable := little(2, 4+2*len(v), 4+8*len(v))
		for i, slot := range v {
			if slot == nil {
				vtable = append(vtable, 0, 0)
			} else {
				vtable = append(vtable, little(2, 4+8*i)...)
			}
		}
		data = append(data, vtable...)
		aim()
		first := len(data) + 4
		data = slices.Concat(data, little(4, len(vtable)), make([]byte, 8*len(v)))
		for i, slot := range v {
			data = point(data, first+8*i, slot)
		}
	}
	return data
}

func flat(root slots) []byte { return point(make([]byte, 4), 0, root) }

func fieldOf(kind int, parameters slots, children ...slots) slots {
	return slots{"a", 1, kind, parameters, nil, children}
}

var (
	int8Field   = fieldOf(typeInt, slots{8, 1})
	int32Field  = fieldOf(typeInt, slots{32, 1})
	stringField = fieldOf(typeString, slots{})
)

// encoded gives a field a dictionary with indices of 8 bits.
func encoded(field slots, id int) slots {
	field = slices.Clone(field)
	field[fieldDictionary] = slots{id, slots{8, 1}}
	return field
}

// A body is a batch: a length and a count of nulls for each array, and their buffers.
type body struct {
	nodes       []int
	buffers     [][]byte
	viewBuffers []int
	compression any
}

func (b body) header() (header slots, data []byte) {
	var places []byte
	for _, buffer := range b.buffers {
		places = append(places, little(8, len(data), len(buffer))...)
		data = append(data, buffer...)
	}
	nodes, counts := structs{len(b.nodes) / 2, little(8, b.nodes...)}, structs{len(b.viewBuffers), little(8, b.viewBuffers...)}
	return slots{b.nodes[0], nodes, structs{len(b.buffers), places}, b.compression, counts}, data
}

// A craft gathers messages, as a stream and as a file.
type craft struct {
	old      bool // V4, without markers
	metadata []slots
	schema   slots
	messages []byte
	blocks   [kindBatch + 1][]byte
}

func crafted(fields ...slots) *craft { return new(craft).start(slots{0, fields}) }

func (c *craft) start(schema slots) *craft {
	c.schema = schema
	return c.add(kindSchema, schema, nil)
}

func (c *craft) add(kind int, header slots, body []byte) *craft {
	version, prefix := formatV5, marker
	if c.old {
		version, prefix = formatV4, ""
	}
	metadata := flat(slots{version, kind, header, len(body), c.metadata})
	metadata = append(metadata, make([]byte, -(len(prefix)+4+len(metadata))&7)...)
	framed := slices.Concat([]byte(prefix), little(4, len(metadata)), metadata)
	c.blocks[kind] = append(c.blocks[kind], little(8, 8+len(c.messages), len(framed), len(body))...)
	c.messages = slices.Concat(c.messages, framed, body)
	return c
}

func (c *craft) batch(b body) *craft {
	header, data := b.header()
	return c.add(kindBatch, header, data)
}

const whole, delta = 0, 1

func (c *craft) dictionary(id, isDelta int, b body) *craft {
	header, data := b.header()
	return c.add(kindDictionary, slots{id, header, isDelta}, data)
}

func (c *craft) stream() []byte {
	if c.old {
		return slices.Concat(c.messages, little(4, 0))
	}
	return slices.Concat(c.messages, little(4, -1, 0))
}

func (c *craft) file() []byte {
	blocks := func(kind int) structs { return structs{len(c.blocks[kind]) / blockBytes, c.blocks[kind]} }
	footer := flat(slots{nil, c.schema, blocks(kindDictionary), blocks(kindBatch)})
	return slices.Concat([]byte(magic+"\x00\x00"), c.stream(), footer, little(4, len(footer)), []byte(magic))
}

// letters is an array of strings of one letter each.
func letters(s string) body {
	offsets := little(4, 0)
	for i := range s {
		offsets = append(offsets, little(4, i+1)...)
	}
	return body{nodes: []int{len(s), 0}, buffers: [][]byte{nil, offsets, []byte(s)}}
}

func int8s(values ...int) body {
	return body{nodes: []int{len(values), 0}, buffers: [][]byte{nil, little(1, values...)}}
}

// with returns the arrays of b and then those of next, which are its children or the next columns.
func (b body) with(next body) body {
	b.nodes, b.buffers = slices.Concat(b.nodes, next.nodes), slices.Concat(b.buffers, next.buffers)
	return b
}
