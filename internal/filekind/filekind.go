// Package filekind recognises what lies among text files and is no input to a job:
// documents, images and archives by their first bytes, and hidden files by their names.
package filekind

import (
	"bytes"
	"strings"
)

// HeadBytes is how much of a file [Of] needs.
const HeadBytes = 512

var signatures = []struct {
	offset      int
	magic, kind string
}{
	{0, "%PDF-", "a PDF document"},
	{0, "\x89PNG\r\n", "a PNG image"},
	{0, "\xff\xd8\xff", "a JPEG image"},
	{0, "GIF87a", "a GIF image"},
	{0, "GIF89a", "a GIF image"},
	{0, "PK\x03\x04", "a zip archive, workbook or office document"},
	{0, "\xd0\xcf\x11\xe0", "a workbook or office document"},
	{0, "\xfd7zXZ\x00", "an xz archive"},
	{0, "PAR1\x15", "a Parquet file"},
	{0, "ARROW1\x00", "an Arrow file"},
	{0, `{\rtf1`, "an RTF document"},
	{0, "SQLite format 3\x00", "an SQLite database"},
	{0, "\x7fELF", "an executable"},
	{257, "ustar\x00", "a tar archive"},
	{257, "ustar  \x00", "a tar archive"},
}

// Of describes a file that starts with head, as in "a PDF document", or returns "".
func Of(head []byte) string {
	for _, s := range signatures {
		if len(head) > s.offset && bytes.HasPrefix(head[s.offset:], []byte(s.magic)) {
			return s.kind
		}
	}
	return ""
}

// Hidden reports whether a job passes over a file or directory of that name, unless it is asked for.
func Hidden(name string) bool {
	return strings.HasPrefix(name, "_") || OfficeLock(name) || strings.HasPrefix(name, ".") && name != "." && name != ".."
}

// OfficeLock reports whether the name is that of the file that Excel or Word keeps beside an open one.
func OfficeLock(name string) bool { return strings.HasPrefix(name, "~$") }
