package arrowipc

import (
	"errors"
	"slices"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"
)

// A decoder holds what the batches of one schema share: their dictionaries, and the memory that those leave.
type decoder struct {
	schema       *schema
	dictionaries map[int64]*dictionary
	room         int64
	inflater     inflater
}

// A dictionary is loaded by the first batch that needs it, since its values can
// refer to another one that comes after it.
type dictionary struct {
	pending []*contents // the parts that are not loaded yet
	values  *array.Data // of those that are
	grown   *builder    // the same, from the first delta on, so that a delta costs only its own size
	size    int64       // taken from the decoder's room
	err     error       // why a part could not be loaded
}

func newDecoder(s *schema, room int64) *decoder {
	return &decoder{schema: s, dictionaries: map[int64]*dictionary{}, room: room}
}

// replaces reports whether a dictionary takes the place of an earlier one.
func (d *decoder) replaces(m message) bool {
	return !m.isDelta() && d.dictionaries[m.header.number(dictionaryID, 8)] != nil
}

func (d *decoder) addDictionary(m message) error {
	id := m.header.number(dictionaryID, 8)
	values, known := d.schema.dictionaries[id], d.dictionaries[id]
	switch {
	case values == nil:
		return errors.New("a dictionary belongs to no field")
	case known == nil:
		d.dictionaries[id] = &dictionary{}
	case !m.isDelta():
		d.room += known.size
		d.dictionaries[id] = &dictionary{}
	case hasDictionary(values.Field):
		// Its parts could refer to different versions of the inner one. Arrow's C++ library refuses this too.
		return errors.New("a dictionary whose values have a dictionary comes in several parts, which is not supported")
	}
	part, err := readContents(m, d.room, &d.inflater)
	if err != nil {
		return err
	}
	to := d.dictionaries[id]
	to.pending = append(to.pending, part)
	to.size += part.size
	d.room -= part.size
	return nil
}

// batch returns a batch in Go's memory. The loader's references are never
// released, so no Release of a batch can take a dictionary from the next one.
func (d *decoder) batch(m message) (arrow.Record, error) {
	l := &loader{decoder: d, mem: memory.NewGoAllocator()}
	return l.batch(m)
}

// dictionaryValues returns a dictionary as it is now.
func (l *loader) dictionaryValues(id int64) (*array.Data, error) {
	d, values := l.dictionaries[id], l.schema.dictionaries[id]
	if d == nil { // a writer may hold it back while every index is null
		return newBuilder(values.Type).data(), nil
	}
	if len(d.pending) > 0 && d.err == nil {
		before := l.spent
		d.err = errors.New("its dictionary is malformed") // in case Arrow panics
		d.err = l.loadPending(d, values)
		// What conversion added stays with the dictionary, and not with this batch.
		d.size += l.spent - before
		l.room -= l.spent - before
		l.spent = before
	}
	return d.values, d.err
}

func (l *loader) loadPending(d *dictionary, values *column) error {
	for len(d.pending) > 0 {
		part := d.pending[0]
		d.pending[0], d.pending = nil, d.pending[1:]
		loaded, err := l.columns(part, []*column{values})
		if err != nil {
			return err
		}
		if d.values == nil {
			d.values = loaded[0].(*array.Data)
			continue
		}
		if d.grown == nil {
			d.grown = newBuilder(values.Type)
			d.grown.add(d.values, 0, int64(d.values.Len()))
		}
		d.grown.add(loaded[0], 0, part.rows)
	}
	if d.grown != nil {
		d.values = d.grown.data()
	}
	return nil
}

func hasDictionary(f arrow.Field) bool {
	return f.Type.ID() == arrow.DICTIONARY || slices.ContainsFunc(innerFields(f.Type), hasDictionary)
}
