package lines

import (
	"bytes"
	"regexp"
	"slices"
)

// sniffBytes is more than the longest signature.
const sniffBytes = 16

// Each of these has a byte that text does not.
var signatures = []struct{ magic, format string }{
	{"\x1f\x8b\x08", "gzip"},
	{"\x28\xb5\x2f\xfd", "zstd"},
	{"\xfd7zXZ\x00", "xz"},
	{"\x5d\x00\x00", "lzma"},
	{"LZIP\x01", "lzip"},
	{"\x04\x22\x4d\x18", "lz4"},
	{"\x02\x21\x4c\x18", "lz4"},
	{"\x89LZO\x00", "lzop"},
	{"\xff\x06\x00\x00sNaPpY", "snappy"},
	{"\xff\x06\x00\x00S2sTwO", "s2"},
	{"\x82SNAPPY\x00", "snappy"},
	{"\x1f\x9d", "compress"},
	{"PK\x03\x04", "zip"},
	{"7z\xbc\xaf\x27\x1c", "7z"},
	{"Rar!\x1a\x07", "rar"},
}

var (
	skippableFrame = regexp.MustCompile(`^[\x50-\x5f]\*M\x18`)
	bzip2Start     = regexp.MustCompile(`^BZh[1-9](1AY&SY|\x17rE8P)`)
)

// compression names the format of data that starts with head, or returns "".
func compression(head []byte) string {
	for _, s := range signatures {
		if bytes.HasPrefix(head, []byte(s.magic)) {
			return s.format
		}
	}
	switch {
	case skippableFrame.Match(head):
		return "zstd or lz4"
	case bzip2Start.Match(head):
		return "bzip2"
	case isZlib(head):
		return "zlib"
	}
	return ""
}

// isZlib asks for more than the header, whose two bytes can be text, as in "x^2".
func isZlib(head []byte) bool {
	if len(head) < 2 || head[0] != 'x' || bytes.IndexByte([]byte("\x01\x5e\x9c\xda"), head[1]) < 0 {
		return false
	}
	// Byte 1 is left out, since it separates the fields of Hive's tables.
	return slices.ContainsFunc(head[2:min(len(head), 256)], func(b byte) bool { return b < '\a' && b != 1 })
}
