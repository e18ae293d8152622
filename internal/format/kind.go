package format

import (
	"bytes"
	"strings"

	"github.com/gfskit/gfskit/internal/format/compress"
)

// A Kind is what a file holds, in words that complete "it is".
type Kind string

// The kinds that have a reader. There are others, such as "a PDF document".
const (
	Text    Kind = "text"
	Records Kind = "a record file"
	Parquet Kind = "a Parquet file"
	Arrow   Kind = "an Arrow file"
	// Binary has no signature that is known, so it can still be read as raw lines.
	Binary Kind = "binary data (or needs --encoding)"
)

var signatures = []struct {
	offset int
	magic  string
	kind   Kind
}{
	{0, "PAR1\x15", Parquet},
	{0, "ARROW1\x00", Arrow},
	{0, "%PDF-", "a PDF document"},
	{0, "\x89PNG\r\n", "a PNG image"},
	{0, "\xff\xd8\xff", "a JPEG image"},
	{0, "GIF87a", "a GIF image"},
	{0, "GIF89a", "a GIF image"},
	{0, "PK\x03\x04", "a zip archive, workbook or office document"},
	{0, "\xd0\xcf\x11\xe0", "a workbook or office document"},
	{0, `{\rtf1`, "an RTF document"},
	{0, "SQLite format 3\x00", "an SQLite database"},
	{0, "Obj\x01\x02\x16avro.", "an Avro file"},
	{0, "Obj\x01\x04\x14avro.", "an Avro file"},
	{0, "Obj\x01\x04\x16avro.", "an Avro file"},
	{0, "SEQ\x06", "a Hadoop SequenceFile"},
	{0, "\x7fELF", "an executable"},
	{257, "ustar\x00", "a tar archive"},
	{257, "ustar  \x00", "a tar archive"},
}

// signedKind returns the kind that a decompressed file's first bytes announce, or "".
func signedKind(head []byte) Kind {
	for _, s := range signatures {
		if len(head) > s.offset && bytes.HasPrefix(head[s.offset:], []byte(s.magic)) {
			return s.kind
		}
	}
	switch codec := compress.Sniff(head, ""); {
	case isArrowStream(head):
		return Arrow
	case codec.Readable():
		return "compressed twice"
	case codec != "":
		return Kind("compressed with " + codec)
	}
	return ""
}

// isArrowStream looks for a continuation marker, the length of a schema, and the small offset that starts it.
func isArrowStream(head []byte) bool {
	return len(head) >= 12 && string(head[:4]) == "\xff\xff\xff\xff" && head[7] == 0 && head[8] != 0 && string(head[9:12]) == "\x00\x00\x00"
}

// HasLines reports whether a job that reads lines takes a file of this kind.
func (k Kind) HasLines(raw bool) bool { return k == Text || k == Records || k == Binary && raw }

// A NotTextError says what a file is instead of text.
type NotTextError struct{ Kind Kind }

func (e *NotTextError) Error() string {
	if strings.HasPrefix(string(e.Kind), "compressed") {
		return "it is " + string(e.Kind) + "; decompress it first"
	}
	return "it is " + string(e.Kind) + ", not text"
}
