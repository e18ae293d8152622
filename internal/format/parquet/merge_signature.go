package parquet

import (
	"encoding/base64"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/gfskit/gfskit/internal/format/arrowipc"
)

// The fields of KeyValue.
const entryKey, entryValue = 1, 2

// Signature returns bytes that are equal for files whose values have the same types, to any reader: their
// schemas are equal, and so is the metadata in which Arrow, pandas and Spark say more of those.
//
// If a [Merger] is to copy the file's row groups as they are, footerBytes is about what that adds to its footer.
func Signature(whole *io.SectionReader) (_ []byte, footerBytes int64, err error) {
	defer catch(&err)
	f, d := describe(whole)
	if d.categorical {
		footerBytes = whole.Size() - f.footer.start
	}
	return d.signature(), footerBytes, nil
}

// A description has every field of a file's schema and metadata, known here or not.
type description struct {
	schema, metadata []thriftStruct
	footer           thriftStruct // without the row groups
	categorical      bool
}

func describe(whole *io.SectionReader) (*File, description) {
	f := &File{whole: whole, footer: readFooter(whole)}
	if f.footer.Schema.NumColumns() == 0 {
		refuse("the Parquet file has no columns")
	}
	footer := f.everyField(fileGroups)
	metadata := thriftValue[[]thriftStruct](footer, fileMetadata)
	return f, description{thriftValue[[]thriftStruct](footer, fileSchema), metadata, footer, hasCategories(metadata)}
}

// everyField returns the footer, but for some of its own fields.
func (f *File) everyField(except ...int16) thriftStruct {
	footer, err := decodeThrift(readAt(f.whole, make([]byte, f.whole.Size()-tailBytes-f.footer.start), f.footer.start), except...)
	if err != nil {
		refuse("the Parquet file's footer cannot be copied: %v", err)
	}
	return footer
}

// rowNumbers is how pandas notes an index that only numbers the rows. Readers pass over
// one that does not have the file's length, and number the rows themselves.
var rowNumbers = regexp.MustCompile(`^\{"index_columns": \[\{"kind": "range", "name": null, "start": 0, "stop": \d+, "step": 1\}\]`)

func (d description) signature() []byte {
	numbered := slices.ContainsFunc(d.metadata, func(entry thriftStruct) bool {
		return thriftValue[string](entry, entryKey) == "pandas" && rowNumbers.MatchString(thriftValue[string](entry, entryValue))
	})
	var entries []string
	for _, entry := range d.metadata {
		key, value := thriftValue[string](entry, entryKey), thriftValue[string](entry, entryValue)
		switch {
		case numbered && key == "pandas":
			value = rowNumbers.ReplaceAllString(value, "")
		case numbered && key == arrowSchemaKey: // it holds a copy of the other entries
			value = arrowFieldsOf(value)
		}
		entries = append(entries, fmt.Sprintf("%q=%q", key, value))
	}
	slices.Sort(entries)
	signed := thriftStruct{{fileSchema, d.schema}, {fileMetadata, entries}}
	if d.categorical { // readers go by these to trust statistics
		signed = append(signed, withoutFields(d.footer, fileSchema, fileRowCount, fileMetadata)...)
	}
	return new(thriftEncoder).encode(signed)
}

func decodeArrowSchema(encoded string) (*arrow.Schema, error) {
	stream, err := base64.StdEncoding.DecodeString(encoded)
	if err != nil {
		return nil, err
	}
	return arrowipc.DecodeSchema(stream)
}

// arrowFieldsOf describes the fields of an encoded schema, or else returns that.
func arrowFieldsOf(encoded string) string {
	written, err := decodeArrowSchema(encoded)
	if err != nil {
		return encoded
	}
	var fields strings.Builder
	for _, f := range written.Fields() {
		fmt.Fprintln(&fields, f)
	}
	return fields.String()
}
