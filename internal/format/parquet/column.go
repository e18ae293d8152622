package parquet

import "slices"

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
	data := &c.ahead.values.data
	*data = slices.Grow(*data, max(min(c.lastBytes, c.share)-len(*data), 0))
	for started := c.rowsFrom(0); ; {
		rows, more := started, c.left > 0 || c.chunk.values > 0
		if c.ahead.repeats && more && rows > 0 {
			rows-- // the last may go on
		}
		switch {
		case rows >= want || rows > 0 && c.size() >= c.share:
			c.lastBytes = len(*data)
			return min(rows, want)
		case !more:
			c.misfit()
		case c.left == 0:
			c.load(c.pager.next())
		default:
			first := len(c.ahead.defs)
			c.decode(c.step(want - rows))
			started += c.rowsFrom(first)
		}
	}
}

// step returns how many entries to decode next: no more than fit the column's share if every value is the page's longest.
func (c *column) step(lackingRows int) int {
	size, cost := c.size(), slotBytes+max(c.width, c.decoder.longest)
	if size+cost > c.share+maxRowBytes {
		refuse("a row of the column %q is damaged, or over the limit of 256MiB", c.path)
	}
	room, n := c.share-size, lackingRows
	if room <= 0 { // one row is larger than the share
		room = c.share
	}
	if c.ahead.repeats { // a row may have any number of entries, and those of later rows can wait
		n = max(n, batchRows/8)
	}
	n = min(n, c.left, max(room/cost, 1))
	c.hold(&c.heldEntries, size+n*cost)
	return n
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
