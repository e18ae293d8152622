package format

import (
	"bytes"
	"encoding/hex"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/gfskit/gfskit/internal/format/text"
)

const scanBlock = 64 << 10

var (
	utf16LE = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	utf16BE = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
)

type testOptions struct {
	Name     string
	Raw      bool
	Borrowed bool
	Encoding encoding.Encoding
}

func fileOf(data string) File { return FileOf(strings.NewReader(data), int64(len(data))) }

// readCutAt reads data as the stretches between the cuts.
func readCutAt(data string, opts testOptions, cuts ...int) (lines, warnings []string, err error) {
	warn := func(message string) { warnings = append(warnings, message) }
	in, err := Detect(fileOf(data), Hints{Name: opts.Name, Encoding: opts.Encoding, Warn: warn})
	if err != nil {
		return nil, nil, err
	}
	start := 0
	for _, end := range append(cuts, len(data)) {
		err = errors.Join(err, in.Lines(text.Span{Start: int64(start), End: int64(end)}, text.Options{Raw: opts.Raw, Borrowed: opts.Borrowed}, func(line string, _ int64) error {
			if opts.Borrowed {
				line = strings.Clone(line)
			}
			lines = append(lines, line)
			return nil
		}))
		start = end
	}
	return lines, warnings, err
}

func encode(t *testing.T, enc encoding.Encoding, s string) string {
	t.Helper()
	encoded, err := enc.NewEncoder().String(s)
	if err != nil {
		t.Fatal(err)
	}
	return encoded
}

func gzipped(s string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, _ = io.WriteString(w, s)
	w.Close()
	return b.String()
}

// bzipped is a constant, because Go has no compressor for it.
func bzipped() string {
	data, _ := hex.DecodeString("425a68393141592653594c550e2e000003d1f5001040002f2d88005000000600" +
		"240800100020002283468d0c8f534281a686464c4e09998b916e0c8ada9284478883bf91cfe2ee48a70a12098aa1c5c0")
	return string(data)
}

func TestEveryFormAndEveryCutGiveTheSameLines(t *testing.T) {
	const clean = "café “ok”\n\nsecond line\n€\n"
	want := []string{"café “ok”", "", "second line", "€"}
	crlf := strings.ReplaceAll(clean, "\n", "\r\n")
	zstdWriter, _ := zstd.NewWriter(nil)
	for name, data := range map[string]string{
		"clean":            clean,
		"no final newline": strings.TrimSuffix(clean, "\n"),
		"CRLF":             crlf,
		"CR":               strings.ReplaceAll(clean, "\n", "\r"),
		"BOM":              text.BOM + clean,
		"Windows-1252":     encode(t, charmap.Windows1252, crlf),
		"UTF-16LE":         encode(t, utf16LE, text.BOM+crlf),
		"UTF-16BE":         encode(t, utf16BE, text.BOM+clean),
		"UTF-16LE, no BOM": encode(t, utf16LE, clean),
		"UTF-16BE, no BOM": encode(t, utf16BE, clean),
		"UTF-32":           encode(t, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), clean),
		"gzip members":     gzipped(clean[:4]) + gzipped(clean[4:]),
		"gzip of UTF-16":   gzipped(encode(t, utf16LE, text.BOM+crlf)),
		"zstd":             string(zstdWriter.EncodeAll([]byte(clean), nil)),
		"bzip2":            bzipped(),
	} {
		for cut := 1; cut < len(data)-1; cut++ {
			got, warnings, err := readCutAt(data, testOptions{}, cut, cut+1)
			if err != nil || !slices.Equal(got, want) || (len(warnings) > 0) != (name == "Windows-1252") {
				t.Fatalf("%s cut at %d: got %q, warnings %q, error %v", name, cut, got, warnings, err)
			}
		}
	}
}

func TestLineEndsAtTheEdgeOfARead(t *testing.T) {
	for _, end := range []string{"\n", "\r\n", "\r"} {
		for length := scanBlock - 2; length <= scanBlock+1; length++ {
			want := []string{strings.Repeat("x", length), "", "y"}
			data := strings.Join(want, end)
			for i, cuts := range [][]int{nil, nil, {1}, {length}, {length + 1}} {
				if got, _, err := readCutAt(data, testOptions{Borrowed: i%2 == 1}, cuts...); err != nil || !slices.Equal(got, want) {
					t.Errorf("%q after %d bytes, cut at %v: %d lines, %v", end, length, cuts, len(got), err)
				}
			}
		}
	}
}

func TestLongLines(t *testing.T) {
	long := strings.Repeat("x", text.MaxLine+1)
	got, _, err := readCutAt("a\n"+long[:20<<20]+"\nb", testOptions{}, 1<<20, 2<<20)
	if err != nil || !slices.Equal(got, []string{"a", long[:20<<20], "b"}) {
		t.Errorf("a line of 20 MiB: %d lines, %v", len(got), err)
	}
	_, _, err = readCutAt("a\n"+long, testOptions{})
	if err == nil || !strings.Contains(err.Error(), "byte 2 is longer than the limit of 64MiB") {
		t.Errorf("a line past the limit: %v", err)
	}
}

func TestOptions(t *testing.T) {
	for name, c := range map[string]struct {
		data string
		opts testOptions
		want []string
	}{
		"raw":            {text.BOM + "a\r\n\xff\rb\x00", testOptions{Raw: true}, []string{text.BOM + "a\r", "\xff\rb\x00"}},
		"raw gzip":       {gzipped("\xff\n"), testOptions{Raw: true}, []string{"\xff"}},
		"code page":      {encode(t, charmap.KOI8R, "да\nнет"), testOptions{Encoding: charmap.KOI8R}, []string{"да", "нет"}},
		"multi-byte":     {encode(t, japanese.ShiftJIS, "表\n示"), testOptions{Encoding: japanese.ShiftJIS}, []string{"表", "示"}},
		"mark overrules": {text.BOM + "é", testOptions{Encoding: charmap.KOI8R}, []string{"é"}},
	} {
		got, warnings, err := readCutAt(c.data, c.opts, 1)
		if err != nil || len(warnings) > 0 || !slices.Equal(got, c.want) {
			t.Errorf("%s: got %q, warnings %q, error %v", name, got, warnings, err)
		}
	}
}

func TestUnreadableFilesSayWhy(t *testing.T) {
	whole := gzipped(strings.Repeat("some words\n", 100))
	for _, c := range []struct {
		data string
		opts testOptions
		want string
	}{
		{whole[:len(whole)-3], testOptions{}, "cut off or damaged"},
		{whole[:5], testOptions{}, "cut off or damaged"},
		{gzipped(whole), testOptions{}, "compressed twice"},
		{"%PDF-1.7\nwords", testOptions{Raw: true}, "a PDF document, not text"},
		{gzipped("PK\x03\x04words"), testOptions{}, "workbook"},
		{"\x00\x00\x01\x02\x00\x00words", testOptions{}, "binary data"},
		{"ok\ncaf\xe9", testOptions{Encoding: unicode.UTF8}, "byte 3 is not UTF-8"},
	} {
		if _, _, err := readCutAt(c.data, c.opts); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

// Only a cut between two members leaves a file that is sound.
func TestCompressedFileCutAnywhereIsAnError(t *testing.T) {
	var named bytes.Buffer
	w := gzip.NewWriter(&named)
	w.Name, w.Comment, w.Extra = "words.txt", "a comment", []byte("extra")
	_, _ = io.WriteString(w, "some words\n")
	w.Close()
	zstdWriter, _ := zstd.NewWriter(nil)
	for name, member := range map[string]string{
		"gzip":  named.String(),
		"zstd":  string(zstdWriter.EncodeAll([]byte("some words\n"), nil)),
		"bzip2": bzipped(),
	} {
		for n := range len(member) + 1 {
			_, _, err := readCutAt(member+member[:n], testOptions{})
			if sound := n == 0 || n == len(member); sound != (err == nil) {
				t.Errorf("%s with %d of the %d bytes of a second member: %v", name, n, len(member), err)
			}
		}
	}
}

func TestARecordIsOneLine(t *testing.T) {
	for _, c := range []struct {
		opts         testOptions
		record, want string
	}{
		{testOptions{}, "", ""},
		{testOptions{}, text.BOM + "a\r\nb\r\n", "a\r\nb"},
		{testOptions{}, "a\n\n", "a\n"},
		{testOptions{}, "caf\xe9\r", "café"},
		{testOptions{Raw: true}, "\xe9\x00\r\n", "\xe9\x00\r\n"},
		{testOptions{Raw: true, Encoding: charmap.KOI8R}, "\xc4\xc1\n", "да\n"},
		{testOptions{Encoding: utf16BE}, "\x00a\x00\n", "a"},
	} {
		var lines []string
		err := text.Records(text.Options{Raw: c.opts.Raw, Encoding: c.opts.Encoding, Warn: func(string) {}}, func(line string, _ int64) error {
			lines = append(lines, line)
			return nil
		})(c.record, 0)
		if err != nil || !slices.Equal(lines, []string{c.want}) {
			t.Errorf("%q gives %q, %v; want %q", c.record, lines, err, c.want)
		}
	}
}
