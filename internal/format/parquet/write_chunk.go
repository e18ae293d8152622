package parquet

import "slices"

// The fields of ColumnChunk, and of its ColumnMetaData.
const (
	chunkLegacyOffset, chunkDetails = 2, 3

	chunkType, chunkEncodings, chunkPath, chunkCodec, chunkEntries = 1, 2, 3, 4, 5
	chunkPlainBytes, chunkStoredBytes, chunkDataOffset             = 6, 7, 9
	chunkDictionaryOffset, chunkStatistics, chunkPageCounts        = 11, 12, 13
)

// A chunkWriter makes the pages of one column, a row group at a time.
type chunkWriter struct {
	schemaPlace
	writer   *Writer
	physical int32
	width    int // of a plain value, or zero if that follows its length
	bounds   boundsWriter

	// The page that is being filled. An entry is a value, a null or an empty list.
	entries           int
	reps, defs, plain []byte

	chunkState
}

// A chunkState starts anew with each row group.
type chunkState struct {
	dictionary             dictionaryWriter
	pages                  waitingPages
	plainPages, indexPages int32
	allEntries             int64
	plainBytes             int64 // of the finished pages, with their headers
}

// addLevels adds n entries, the first at the repetition level rep and the others at next.
func (c *chunkWriter) addLevels(n int, rep, next, def uint8) {
	c.entries += n
	if c.rep > 0 {
		c.reps = appendCopies(append(c.reps, rep), next, n-1)
	}
	if c.def > 0 {
		c.defs = appendCopies(c.defs, def, n)
	}
	if def < c.def {
		c.bounds.nulls += int64(n)
	}
}

func appendCopies(levels []byte, level uint8, n int) []byte {
	levels = slices.Grow(levels, n)[:len(levels)+n]
	added := levels[len(levels)-n:]
	for i := range added {
		added[i] = level
	}
	return levels
}

func (c *chunkWriter) pending() int { return len(c.reps) + len(c.defs) + len(c.plain) }

func (c *chunkWriter) endPage() {
	if c.pending() > maxPageBytes-1<<20 { // the rest is for what the encodings and the codec may add
		refuse("a row has more than the limit of 255MiB in the field %q", c.path[0])
	}
	e := &c.writer.pages
	body := appendLevels(appendLevels(e.body[:0], c.reps, c.rep), c.defs, c.def)
	body, encoding := c.appendValues(body)
	header, stored := e.encode(pageV1, body, thriftField{headerV1, thriftStruct{{1, int32(c.entries)}, {2, encoding}, {3, writtenRLE}, {4, writtenRLE}}})
	c.plainBytes += int64(len(header) + len(body))
	c.allEntries += int64(c.entries)
	c.writer.waiting.add(&c.pages, slices.Concat(header, stored))

	e.body = reusable(body, 4*mostPageBytes)
	most := 2 * c.writer.pageBytes
	c.entries, c.reps, c.defs, c.plain = 0, reusable(c.reps, most), reusable(c.defs, most), reusable(c.plain, most)
}

// reusable empties a buffer, or lets go of one that a large row has left.
func reusable(buffer []byte, most int) []byte {
	if cap(buffer) > most {
		return nil
	}
	return buffer[:0]
}

func (c *chunkWriter) appendValues(body []byte) (_ []byte, encoding int32) {
	known := len(c.dictionary.plain)
	if indexes, ok := c.index(); ok {
		if c.bounds.isFloat { // every NaN is counted
			c.bounds.observe(c.plain)
		} else {
			c.bounds.observe(c.dictionary.plain[known:])
		}
		c.indexPages++
		width := c.dictionary.indexWidth()
		return appendHybrid(append(body, byte(width)), indexes, width), writtenIndexes
	}
	c.bounds.observe(c.plain)
	c.plainPages++
	if c.physical == storedBool {
		return appendPacked(body, c.plain, 1), writtenPlain
	}
	return append(body, c.plain...), writtenPlain
}

// index returns the page's values as indexes into the dictionary, or false if they are to be plain.
func (c *chunkWriter) index() (_ []uint32, ok bool) {
	w, d := c.writer, &c.dictionary
	if d.closed || c.physical == storedBool || d.count == 0 && len(c.plain) == 0 {
		return nil, false
	}
	room := w.dictionaryRoom + d.memory()
	w.pages.indexes, ok = d.add(w.pages.indexes[:0], c.plain, c.width, room)
	w.dictionaryRoom = room - d.memory()
	return w.pages.indexes, ok
}

// end writes the chunk to the file, and returns its description and its size before compression.
func (c *chunkWriter) end() (_ thriftStruct, plainBytes int64) {
	if c.entries > 0 {
		c.endPage()
	}
	w := c.writer
	start := w.out.written
	if d := &c.dictionary; d.count > 0 {
		header, stored := w.pages.encode(pageDictionary, d.plain, thriftField{headerDictionary, thriftStruct{{1, int32(d.count)}, {2, writtenPlain}}})
		c.plainBytes += int64(len(header) + len(d.plain))
		w.out.put(header)
		w.out.put(stored)
	}
	dataStart := w.out.written
	w.waiting.drain(&c.pages, &w.out)
	description, plainBytes := c.describe(start, dataStart, w.out.written), c.plainBytes
	w.dictionaryRoom += c.dictionary.memory()
	c.chunkState = chunkState{}
	return description, plainBytes
}

func (c *chunkWriter) describe(start, dataStart, end int64) thriftStruct {
	encodings := []int32{writtenPlain, writtenRLE}
	var counts []thriftStruct // by these a reader knows whether the dictionary has all the values
	if c.indexPages > 0 {
		encodings = append(encodings, writtenIndexes)
		counts = append(counts, pageCount(pageDictionary, writtenPlain, 1), pageCount(pageV1, writtenIndexes, c.indexPages))
	}
	if c.plainPages > 0 {
		counts = append(counts, pageCount(pageV1, writtenPlain, c.plainPages))
	}
	details := thriftStruct{
		{chunkType, c.physical}, {chunkEncodings, encodings}, {chunkPath, c.path}, {chunkCodec, c.writer.pages.codec.number},
		{chunkEntries, c.allEntries}, {chunkPlainBytes, c.plainBytes}, {chunkStoredBytes, end - start}, {chunkDataOffset, dataStart},
	}
	if c.indexPages > 0 {
		details = append(details, thriftField{chunkDictionaryOffset, start})
	}
	details = append(details, thriftField{chunkStatistics, c.bounds.take()}, thriftField{chunkPageCounts, counts})
	return thriftStruct{{chunkLegacyOffset, int64(0)}, {chunkDetails, details}}
}

func pageCount(pageType, encoding, n int32) thriftStruct {
	return thriftStruct{{1, pageType}, {2, encoding}, {3, n}}
}
