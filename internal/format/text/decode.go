package text

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"

	"github.com/gfskit/gfskit/internal/fault"
)

// BOM is the byte-order mark in UTF-8.
const BOM = "\uFEFF"

// EndOfFile is the mark with which DOS ends a file: Ctrl-Z.
const EndOfFile = "\x1a"

// A decoder makes UTF-8 of lines in a splittable encoding, or of those that were transcoded from another.
type decoder struct {
	Options
	codePage *encoding.Decoder // nil unless there is a character for each byte
	utf16    bool
	warned   string // the last warning
}

func newDecoder(opts Options) *decoder {
	d := &decoder{Options: opts, utf16: opts.Encoding == forms[UTF16LE].wide || opts.Encoding == forms[UTF16BE].wide}
	if table, ok := opts.Encoding.(*charmap.Charmap); ok && Splittable(table) {
		d.codePage = table.NewDecoder()
	}
	return d
}

func (d *decoder) unchanging() bool { return d.Raw && d.Encoding == nil }

// clean reports whether neither decode nor tidy would change any of these lines.
func (d *decoder) clean(lines string) bool {
	return d.unchanging() || d.codePage == nil && !d.utf16 && utf8.ValidString(lines) &&
		strings.IndexByte(lines, 0) < 0 && !strings.Contains(lines, BOM) && !strings.HasSuffix(strings.TrimRight(lines, "\r\n"), EndOfFile)
}

func (d *decoder) decode(line string, offset int64) (string, error) {
	if d.unchanging() {
		return line, nil
	}
	if d.codePage != nil {
		line, err := d.codePage.String(line)
		if err != nil {
			return "", fmt.Errorf("decode the line at byte %d: %w", offset, err)
		}
		return line, nil
	}
	line = strings.TrimPrefix(line, BOM) // on any line, since files with marks get concatenated
	switch {
	case utf8.ValidString(line):
		return line, nil
	case d.Encoding != nil:
		return "", fault.Errorf(fault.Invalid, "the line at byte %d is not UTF-8: check --encoding", offset)
	}
	d.warn("bytes that are not UTF-8 were read as Windows-1252; if that is wrong, set --encoding")
	return repair(line), nil
}

func (d *decoder) warn(message string) {
	if d.warned != message {
		d.warned = message
		d.Warn(message)
	}
}

// repair keeps what is UTF-8 and reads each other byte as Windows-1252.
func repair(line string) string {
	repaired := make([]byte, 0, len(line)+len(line)/4)
	for len(line) > 0 {
		r, size := utf8.DecodeRuneInString(line)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(line[0])
		}
		repaired, line = utf8.AppendRune(repaired, r), line[size:]
	}
	return string(repaired)
}
