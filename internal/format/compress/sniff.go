// Package compress recognises, reads and writes the compression of whole files.
package compress

import (
	"bytes"
	"encoding/binary"
	"io"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/klauspost/compress/zlib"
)

// A Codec is the name of a compression. The empty one is none.
type Codec string

// The codecs that can be read. [Sniff] names some others too.
const (
	Gzip         Codec = "gzip"
	Zstd         Codec = "zstd"
	Bzip2        Codec = "bzip2"
	XZ           Codec = "xz"
	LZ4          Codec = "lz4"
	Zlib         Codec = "zlib"
	Snappy       Codec = "snappy"
	S2           Codec = "s2"
	HadoopSnappy Codec = "Hadoop's snappy"
	HadoopLZ4    Codec = "Hadoop's lz4"
)

// SniffBytes is more than the longest signature.
const SniffBytes = 16

// Each of these has a byte that text does not.
var signatures = []struct {
	magic string
	codec Codec
}{
	{"\x1f\x8b\x08", Gzip},
	{"\x28\xb5\x2f\xfd", Zstd},
	{"\xfd7zXZ\x00", XZ},
	{"\x04\x22\x4d\x18", LZ4},
	{"\xff\x06\x00\x00sNaPpY", Snappy},
	{"\xff\x06\x00\x00S2sTwO", S2},
	{"\x02\x21\x4c\x18", "legacy lz4"},
	{"\x82SNAPPY\x00", "snappy-java"},
	{"\x5d\x00\x00", "lzma"},
	{"LZIP\x01", "lzip"},
	{"\x89LZO\x00", "lzop"},
	{"\x1f\x9d", "compress"},
	{"PK\x03\x04", "zip"},
	{"7z\xbc\xaf\x27\x1c", "7z"},
	{"Rar!\x1a\x07", "rar"},
}

var (
	skippableFrame = regexp.MustCompile(`^[\x50-\x5f]\*M\x18`)
	bzip2Start     = regexp.MustCompile(`^BZh[1-9](1AY&SY|\x17rE8P)`)
)

// Sniff returns the codec of a file that starts with head. The file's name, which
// may be empty, counts only for the codecs that have no signature.
func Sniff(head []byte, name string) Codec {
	for _, s := range signatures {
		if bytes.HasPrefix(head, []byte(s.magic)) {
			return s.codec
		}
	}
	extension := strings.ToLower(path.Ext(name))
	switch {
	case skippableFrame.Match(head):
		return pastSkippableFrames(head)
	case bzip2Start.Match(head):
		return Bzip2
	case isZlib(head, extension):
		return Zlib
	}
	return sniffHadoop(head, extension)
}

// pastSkippableFrames tells lz4 from zstd, which share those frames. pzstd makes them common in zstd.
func pastSkippableFrames(head []byte) Codec {
	for len(head) >= 8 && skippableFrame.Match(head) {
		head = head[min(8+int64(binary.LittleEndian.Uint32(head[4:])), int64(len(head))):]
	}
	if bytes.HasPrefix(head, []byte("\x04\x22\x4d\x18")) {
		return LZ4
	}
	return Zstd
}

// isZlib asks for more than the header, whose two bytes can be text, as in "x^2".
func isZlib(head []byte, extension string) bool {
	if len(head) < 2 || head[0] != 'x' || strings.IndexByte("\x01\x5e\x9c\xda", head[1]) < 0 {
		return false
	}
	// Bytes 1 to 3 are left out, since they separate the cells of Hive's tables.
	notText := func(b byte) bool { return b == 0 || b > 3 && b < '\a' }
	if extension == ".deflate" || slices.ContainsFunc(head[2:min(len(head), 256)], notText) {
		return true
	}
	r, err := zlib.NewReader(bytes.NewReader(head))
	if err == nil {
		_, err = io.Copy(io.Discard, r)
	}
	return err == nil // its checksum matches
}
