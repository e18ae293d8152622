package parquet

import (
	"io"
	"slices"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"
)

// Arrow, pandas and polars take the categories of a column, and their order, from each row group's dictionary page.
// A new dictionary would have another order, and could have more values than their indexes can number,
// which makes the file unreadable. So the row groups of such files are copied as they are.

// More fields of RowGroup and of ColumnMetaData. They place things that are not copied.
const groupOrdinal, chunkIndexOffset, chunkBloomOffset, chunkBloomBytes = 7, 10, 14, 15

// hasCategories reports whether the metadata gives the dictionaries a meaning, or may.
func hasCategories(metadata []thriftStruct) bool {
	return slices.ContainsFunc(metadata, func(entry thriftStruct) bool {
		switch value := thriftValue[string](entry, entryValue); thriftValue[string](entry, entryKey) {
		case "pandas":
			return strings.Contains(value, `"categorical"`)
		case arrowSchemaKey:
			written, err := decodeArrowSchema(value)
			return err != nil || isCategorical(arrow.StructOf(written.Fields()...))
		}
		return false
	})
}

func isCategorical(t arrow.DataType) bool {
	switch t := t.(type) {
	case *arrow.DictionaryType:
		return t.Ordered || t.IndexType.(arrow.FixedWidthDataType).BitWidth() < 32
	case arrow.ExtensionType:
		return isCategorical(t.StorageType())
	case arrow.NestedType:
		return slices.ContainsFunc(t.Fields(), func(f arrow.Field) bool { return isCategorical(f.Type) })
	}
	return false
}

// A groupCopier makes a file of the row groups of others. Their statistics are their writer's, so it keeps that one's name.
type groupCopier struct {
	out    countingWriter
	footer thriftStruct // the first file's, without its groups
	joined footerWriter
}

func newGroupCopier(to io.Writer, d description) *groupCopier {
	c := &groupCopier{out: countingWriter{to: to}, footer: d.footer}
	c.out.put([]byte(magic))
	return c
}

func (c *groupCopier) add(f *File) {
	for i, group := range thriftValue[[]thriftStruct](f.everyField(), fileGroups) {
		if f.footer.RowGroups[i].NumRows == 0 {
			continue
		}
		start, columns := c.out.written, thriftValue[[]thriftStruct](group, groupColumns)
		for j, column := range columns {
			columns[j] = c.addChunk(f, f.footer.chunk(i, j), thriftValue[thriftStruct](column, chunkDetails))
		}
		c.joined.addGroup(withFields(withoutFields(group, groupOrdinal), thriftField{groupOffset, start}))
	}
}

func (c *groupCopier) addChunk(f *File, stored chunk, details thriftStruct) thriftStruct {
	details = withoutFields(details, chunkIndexOffset, chunkBloomOffset, chunkBloomBytes)
	if thriftValue[int64](details, chunkDictionaryOffset) < stored.start { // some writers put zero for none
		details = withoutFields(details, chunkDictionaryOffset)
	}
	shiftOffsets(details, c.out.written-stored.start, chunkDataOffset, chunkDictionaryOffset)
	copied, err := io.CopyN(c.out.to, io.NewSectionReader(f.whole, stored.start, stored.size), stored.size)
	if err != nil {
		panic(failure{err})
	}
	c.out.written += copied
	return thriftStruct{{chunkLegacyOffset, int64(0)}, {chunkDetails, details}}
}

func (c *groupCopier) Close() (err error) {
	defer catch(&err)
	putFooter(&c.out, withFields(c.footer, thriftField{fileRowCount, c.joined.rows}, thriftField{fileGroups, c.joined.groups}))
	return nil
}

func withoutFields(s thriftStruct, ids ...int16) thriftStruct {
	return slices.DeleteFunc(slices.Clone(s), func(f thriftField) bool { return slices.Contains(ids, f.id) })
}

func withFields(s thriftStruct, fields ...thriftField) thriftStruct {
	for _, f := range fields {
		s = append(withoutFields(s, f.id), f)
	}
	slices.SortFunc(s, func(a, b thriftField) int { return int(a.id) - int(b.id) })
	return s
}
