package parquet

import (
	"math/bits"

	"github.com/apache/arrow/go/v15/parquet"
	"github.com/apache/arrow/go/v15/parquet/schema"
)

// The numbers in parquet.thrift.
const (
	encodingPlain, encodingOldDictionary, encodingRLE, encodingDictionary        = 0, 2, 3, 8
	encodingDelta, encodingDeltaLength, encodingDeltaArray, encodingSplitStreams = 5, 6, 7, 9
)

const (
	maxHeldBytes = 1 << 30
	sliceBytes   = 24
	ended        = -1 // the definition level after a chunk's last entry
)

// A column steps through the entries of a leaf of the schema, and holds one page of them.
type column struct {
	reader         *reader
	leaf           *schema.Column
	index          int
	width          int // of a plain value, or zero for a byte array
	maxRep, maxDef int

	// The current entry. If def is maxDef it has a value, which must be taken before advance.
	rep, def int
	value    decoder

	chunk      chunk // its values are those of the pages still to come
	pager      pager
	left       int // entries of the page, after the current one
	reps, defs hybrid
	dictionary [][]byte
	pageBytes  int
}

func (r *reader) newColumn(leaf *schema.PrimitiveNode) *column {
	c := &column{reader: r, index: r.footer.Schema.ColumnIndexByNode(leaf)}
	c.leaf = r.footer.Schema.Column(c.index)
	c.maxRep, c.maxDef = int(c.leaf.MaxRepetitionLevel()), int(c.leaf.MaxDefinitionLevel())
	switch physical := leaf.PhysicalType(); physical {
	case parquet.Types.ByteArray:
	case parquet.Types.FixedLenByteArray:
		c.width = leaf.TypeLength()
	default:
		c.width = physical.ByteSize()
	}
	return c
}

func (c *column) open(of chunk) {
	c.chunk, c.pager = of, pager{whole: c.reader.whole, at: of.start, end: of.start + of.size}
	c.left, c.dictionary, c.pageBytes = 0, nil, 0
	c.advance()
}

func (c *column) close() {
	if c.def != ended {
		damaged("the column %q has more rows than its row group", c.leaf.Path())
	}
	c.pager, c.reps, c.defs, c.value, c.dictionary = pager{}, hybrid{}, hybrid{}, nil, nil
}

func (c *column) advance() {
	for c.left == 0 {
		if c.chunk.values == 0 {
			c.rep, c.def = 0, ended
			return
		}
		c.load(c.pager.next())
	}
	c.left--
	c.rep, c.def = 0, 0
	if c.maxRep > 0 {
		c.rep = c.reps.next()
	}
	if c.maxDef > 0 {
		c.def = c.defs.next()
	}
}

// expect checks that the current entry has the levels that its place in a row implies.
func (c *column) expect(rep, leastDef, mostDef int) {
	if c.rep != rep || c.def < leastDef || c.def > mostDef {
		damaged("the column %q does not fit the rows of its row group", c.leaf.Path())
	}
}

// hold must come before the allocation.
func (c *column) hold(bytes int) {
	if c.reader.held += int64(bytes); c.reader.held > maxHeldBytes {
		refuse("a page and the dictionary of each column are over the limit of 1GiB together; read fewer columns, or write smaller pages")
	}
}

func (c *column) load(p page) {
	kind, size := p.header.get(headerType), p.header.get(headerPlainSize)
	if kind == pageDictionary {
		c.loadDictionary(p, size)
	}
	if kind != pageV1 && kind != pageV2 {
		return
	}
	c.hold(size + len(p.data) - c.pageBytes)
	c.pageBytes, c.left = size+len(p.data), p.detail.get(detailCount)
	if c.chunk.values -= int64(c.left); c.chunk.values < 0 {
		damaged("the column %q has more values than the footer says", c.leaf.Path())
	}
	c.reps, c.defs = hybrid{width: bits.Len(uint(c.maxRep))}, hybrid{width: bits.Len(uint(c.maxDef))}
	if kind == pageV1 {
		data := cursor(decompress(c.chunk.codec, p.data, size))
		c.reps.rest = c.levelsV1(&data, c.maxRep, p.detail.get(v1RepEncoding))
		c.defs.rest = c.levelsV1(&data, c.maxDef, p.detail.get(v1DefEncoding))
		c.value = c.decoder(p.detail.get(detailEncoding), data)
		return
	}
	data, codec := cursor(p.data), c.chunk.codec
	c.reps.rest, c.defs.rest = data.take(p.detail.get(v2RepBytes)), data.take(p.detail.get(v2DefBytes))
	if compressed, ok := p.detail[v2Compressed]; ok && compressed == 0 {
		codec = codecNone
	}
	if size -= len(p.data) - len(data); size < 0 {
		damaged("a page's header is invalid")
	}
	c.value = c.decoder(p.detail.get(v2Encoding), decompress(codec, data, size))
}

func (c *column) levelsV1(data *cursor, most, encoding int) cursor {
	if most == 0 {
		return nil
	}
	if encoding != encodingRLE {
		c.refuseEncoding(encoding)
	}
	return data.sized()
}

func (c *column) loadDictionary(p page, size int) {
	count, encoding := p.detail.get(detailCount), p.detail.get(detailEncoding)
	if encoding != encodingPlain && encoding != encodingOldDictionary {
		c.refuseEncoding(encoding)
	}
	if c.dictionary != nil || count > max(size, 2) { // the two bools share a byte
		damaged("the column %q has an invalid dictionary", c.leaf.Path())
	}
	c.hold(size + count*sliceBytes)
	next := c.decoder(encodingPlain, decompress(c.chunk.codec, p.data, size))
	c.dictionary = make([][]byte, count)
	for i := range c.dictionary {
		if c.dictionary[i] = next(); c.leaf.PhysicalType() == parquet.Types.Boolean {
			c.dictionary[i] = []byte{c.dictionary[i][0]}
		}
	}
}

func (c *column) decoder(encoding int, data cursor) decoder {
	physical, types := c.leaf.PhysicalType(), parquet.Types
	switch {
	case encoding == encodingDictionary || encoding == encodingOldDictionary:
		return dictionaryValues(data, c.dictionary)
	case len(data) == 0: // a page of nulls may lack even its encoding's header
		return plainValues(nil, 1)
	case encoding == encodingPlain && physical == types.Boolean:
		packed := bitReader{data: data, width: 1}
		return bools(func() int { return int(packed.next()) })
	case encoding == encodingPlain:
		return plainValues(data, c.width)
	case encoding == encodingRLE && physical == types.Boolean:
		return bools((&hybrid{rest: data.sized(), width: 1}).next)
	case encoding == encodingDelta && (physical == types.Int32 || physical == types.Int64):
		return deltaIntegers(data, c.width)
	case encoding == encodingDeltaLength && physical == types.ByteArray:
		return deltaLengthArrays(data)
	case encoding == encodingDeltaArray && (physical == types.ByteArray || physical == types.FixedLenByteArray):
		return deltaArrays(data)
	case encoding == encodingSplitStreams && c.width > 0 && physical != types.Boolean:
		return splitStreams(data, c.width)
	}
	c.refuseEncoding(encoding)
	return nil
}

func (c *column) refuseEncoding(encoding int) {
	refuse("the column %q of the Parquet file has the encoding %d (%v), which is not supported for it", c.leaf.Path(), encoding, parquet.Encoding(encoding))
}
