package parquet

import (
	"math/bits"

	"github.com/apache/arrow/go/v15/parquet"
)

// load decompresses a page, and starts the decoders of its levels and values.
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
