package parquet

import (
	"math/bits"
	"slices"

	"github.com/apache/arrow/go/v15/parquet"
)

const (
	maxHeldBytes = 1 << 30
	maxRowBytes  = 256 << 20 // in one column
	// slotBytes is charged for every entry, so that a row of nulls has a size too.
	slotBytes = 4
)

// A column decodes a leaf of the schema. It holds one page, and the entries of about one batch.
type column struct {
	*field
	reader  *reader
	width   int       // of a value in Arrow, or zero if they have offsets
	convert converter // nil if the stored values are Arrow's
	share   int       // of the bytes of a batch

	ahead, batch entries
	scratch      values // as they are stored, before they are converted
	lastBytes    int    // of the values that the last fill left, as a guess for the next

	chunk      chunk // its values are those of the pages still to come
	pager      *pager
	dictionary *dictionary
	lastDef    uint8 // of the chunk's latest entry

	// Of the current page.
	left       int // entries
	reps, defs hybrid[uint8]
	decoder    decoder
	converted  bool   // the decoder gives Arrow's values
	plain      []byte // reused for the next page

	heldPage, heldDictionary, heldEntries int
}

func newColumn(r *reader, leaf *field) *column {
	leaf.checkReadable()
	c := &column{field: leaf, reader: r, scratch: newValues(storedWidth(leaf.stored))}
	c.width, c.convert = conversion(leaf, &r.report)
	c.ahead = entries{def: leaf.def, repeats: leaf.rep > 0, values: newValues(c.width)}
	return c
}

func (c *column) open(of chunk, pages *pager) { c.chunk, c.pager, c.lastDef = of, pages, 0 }

func (c *column) close() {
	if len(c.ahead.defs) > 0 || c.left > 0 || c.chunk.values > 0 {
		damaged("the column %q has more rows than its row group", c.path)
	}
	c.pager, c.dictionary, c.decoder = nil, nil, decoder{}
	c.reps, c.defs = hybrid[uint8]{}, hybrid[uint8]{}
	c.hold(&c.heldDictionary, 0)
}

func (c *column) misfit() { damaged("the column %q does not fit the rows of its row group", c.path) }

// hold notes that one part of the column's memory is to have so many bytes. It must come before the allocation.
func (c *column) hold(part *int, bytes int) {
	c.reader.held += bytes - *part
	*part = bytes
	if c.reader.held > maxHeldBytes {
		refuse("a page, a row and the dictionary of each column are over the limit of 1GiB together; read fewer columns, or write smaller pages")
	}
}

// fill decodes until it has the rows that are wanted, or at least one and its share of bytes.
// It returns how many of them it has.
func (c *column) fill(want int) int {
	c.ahead.values.data = slices.Grow(c.ahead.values.data, max(min(c.lastBytes, c.share)-len(c.ahead.values.data), 0))
	defer func() { c.lastBytes = len(c.ahead.values.data) }()
	started := c.rowsFrom(0)
	for {
		more := c.left > 0 || c.chunk.values > 0
		rows, size := started, c.size()
		if c.ahead.repeats && more && rows > 0 {
			rows-- // the last may go on
		}
		if rows >= want || rows > 0 && size >= c.share {
			return min(rows, want)
		}
		if !more {
			c.misfit()
		}
		if c.left == 0 {
			c.load(c.pager.next())
			continue
		}
		// A step takes no more than fits if all its values are the page's longest.
		cost, room := slotBytes+max(c.width, c.decoder.longest), c.share-size
		if room <= 0 {
			room = c.share
		}
		n := min(c.left, max(room/cost, 1), want-rows)
		if c.ahead.repeats {
			n = min(c.left, max(room/cost, 1), max(want-rows, batchRows/8))
		}
		if size+cost > c.share+maxRowBytes {
			refuse("a row of the column %q is damaged, or over the limit of 256MiB", c.path)
		}
		c.hold(&c.heldEntries, size+n*cost)
		c.decode(n)
		started += c.rowsFrom(len(c.ahead.defs) - n)
	}
}

// rowsFrom counts the rows that start at an entry or after it.
func (c *column) rowsFrom(entry int) int {
	if c.ahead.repeats {
		return count(c.ahead.reps[entry:], 0)
	}
	return len(c.ahead.defs) - entry
}

func (c *column) size() int {
	size := len(c.ahead.defs) * (slotBytes + c.width)
	if c.width == 0 {
		size += len(c.ahead.values.data)
	}
	return size
}

// decode takes n entries of the page.
func (c *column) decode(n int) {
	c.left -= n
	defs := extend(&c.ahead.defs, n)
	if c.def == 0 {
		clear(defs)
	} else {
		c.defs.read(defs)
	}
	present := count(defs, c.def)
	if present < n && slices.Max(defs) > c.def {
		c.misfit()
	}
	if c.ahead.repeats {
		reps := extend(&c.ahead.reps, n)
		c.reps.read(reps)
		c.checkRepeats(reps, defs)
	}
	if present > 0 {
		c.decodeValues(c.decoder, c.converted, &c.ahead.values, present)
	}
}

// checkRepeats makes sure that an entry goes on only with a list that has an element, and adds one to it.
func (c *column) checkRepeats(reps, defs []uint8) {
	for i, rep := range reps {
		if rep > c.rep || rep > 0 && min(c.lastDef, defs[i]) < c.lists[rep-1] {
			c.misfit()
		}
		c.lastDef = defs[i]
	}
}

func (c *column) decodeValues(d decoder, converted bool, to *values, n int) {
	if converted || c.convert == nil {
		d.read(to, n)
		return
	}
	for ; n > 0; n -= batchRows {
		c.scratch.truncate(0)
		d.read(&c.scratch, min(n, batchRows))
		c.convert(extend(&to.data, c.scratch.len()*to.width), &c.scratch)
	}
}

func (c *column) load(p page) {
	kind, size := p.header.get(headerType), p.header.get(headerPlainSize)
	if kind != pageV1 && kind != pageV2 && kind != pageDictionary {
		return
	}
	c.hold(&c.heldPage, max(size, cap(c.plain))+len(p.data))
	if kind == pageDictionary {
		c.loadDictionary(p, size)
		return
	}
	c.left = p.detail.get(detailCount)
	c.chunk.values -= int64(c.left)
	if c.chunk.values < 0 {
		damaged("the column %q has more values than the footer says", c.path)
	}
	c.reps, c.defs = hybrid[uint8]{width: bits.Len8(c.rep)}, hybrid[uint8]{width: bits.Len8(c.def)}
	if kind == pageV1 {
		data := cursor(decompress(c.chunk.codec, p.data, size, &c.plain))
		c.reps.rest = c.levelsV1(&data, c.rep, p.detail.get(v1RepEncoding))
		c.defs.rest = c.levelsV1(&data, c.def, p.detail.get(v1DefEncoding))
		c.startValues(p.detail.get(detailEncoding), data)
		return
	}
	data, codec := cursor(p.data), c.chunk.codec
	c.reps.rest, c.defs.rest = data.take(p.detail.get(v2RepBytes)), data.take(p.detail.get(v2DefBytes))
	if compressed, ok := p.detail[v2Compressed]; ok && compressed == 0 {
		codec = codecNone
	}
	size -= len(p.data) - len(data)
	if size < 0 {
		damaged("a page's header is invalid")
	}
	c.startValues(p.detail.get(v2Encoding), decompress(codec, data, size, &c.plain))
}

func (c *column) levelsV1(data *cursor, most uint8, encoding int) cursor {
	if most == 0 {
		return nil
	}
	if encoding != encodingRLE {
		c.refuseEncoding(encoding)
	}
	return data.sized()
}

// loadDictionary converts each value once, however many rows have it.
func (c *column) loadDictionary(p page, size int) {
	count, encoding := p.detail.get(detailCount), p.detail.get(detailEncoding)
	if encoding != encodingPlain && encoding != encodingOldDictionary {
		c.refuseEncoding(encoding)
	}
	if c.dictionary != nil || count > max(size, 2) { // the two bools share a byte
		damaged("the column %q has an invalid dictionary", c.path)
	}
	c.hold(&c.heldDictionary, max(size, count*c.width))
	all := newValues(c.width)
	all.data = make([]byte, 0, c.heldDictionary+shortValue)
	c.startValues(encodingPlain, decompress(c.chunk.codec, p.data, size, &c.plain))
	if count > 0 {
		c.decodeValues(c.decoder, false, &all, count)
	}
	c.dictionary = newDictionary(all, c.decoder.longest)
}

func (c *column) startValues(encoding int, data cursor) {
	c.converted = encoding == encodingDictionary || encoding == encodingOldDictionary
	if c.converted {
		c.decoder = c.dictionary.decoder(data)
		return
	}
	var ok bool
	c.decoder, ok = newDecoder(encoding, c.stored.PhysicalType(), data, c.left)
	if !ok {
		c.refuseEncoding(encoding)
	}
}

func (c *column) refuseEncoding(encoding int) {
	refuse("the column %q of the Parquet file has the encoding %d (%v), which is not supported for it", c.path, encoding, parquet.Encoding(encoding))
}
