package format

import (
	"bytes"
	"compress/gzip"
	"compress/zlib"
	"context"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/klauspost/compress/s2"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func collect(ctx context.Context, s Stream, r io.Reader) (got []string, err error) {
	err = s.Each(ctx, r, func(line []byte) error {
		got = append(got, string(line))
		return nil
	})
	return got, err
}

func TestEveryEncodingGivesTheSameLinesHoweverItIsRead(t *testing.T) {
	// In UTF-16 and UTF-32, the neighbours in the third line hold an LF's bytes between them.
	want := []string{"one", "", "\u0a41\u0100\u0a41\U00010000😀", "a\rb", strings.Repeat("x", 20), "last"}
	for e, enc := range []encoding.Encoding{unicode.UTF8, utf16LE, utf16BE, utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM), utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)} {
		text := encode(t, enc, "\uFEFF"+strings.Join(want, "\r\n"))
		for _, r := range []io.Reader{strings.NewReader(text), iotest.OneByteReader(strings.NewReader(text)), iotest.DataErrReader(strings.NewReader(text))} {
			got, err := collect(t.Context(), Stream{MaxBytes: 20}, r)
			if err != nil || !slices.Equal(got, want) {
				t.Errorf("encoding %d: got %q, %v", e, got, err)
			}
		}
		got, err := collect(t.Context(), Stream{MaxBytes: 19}, strings.NewReader(text))
		if err == nil || !strings.Contains(err.Error(), "line 5 is over the limit of 19 bytes") || !slices.Equal(got, want[:4]) {
			t.Errorf("encoding %d, with a lower limit: got %q, %v", e, got, err)
		}
	}
}

func TestLinesAcrossAndBeyondTheBuffer(t *testing.T) {
	var want []string
	for i, size := range []int{readBytes - 2, 5, 3 * readBytes, 0, readBytes, 1} {
		want = append(want, strings.Repeat(string(rune('a'+i)), size))
	}
	got, err := collect(t.Context(), Stream{MaxBytes: 3 * readBytes}, iotest.HalfReader(strings.NewReader(strings.Join(want, "\n"))))
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("got %d lines, %v", len(got), err)
	}
}

func TestHalfALineIsDroppedIfTheInputWasCutOff(t *testing.T) {
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	got, err := collect(ended, Stream{MaxBytes: 9}, strings.NewReader("whole\nha"))
	if !errors.Is(err, context.Canceled) || !slices.Equal(got, []string{"whole"}) {
		t.Errorf("after Ctrl-C: got %q, %v", got, err)
	}
	got, err = collect(t.Context(), Stream{MaxBytes: 9}, io.MultiReader(strings.NewReader("whole\nha"), iotest.ErrReader(io.ErrClosedPipe)))
	if !errors.Is(err, io.ErrClosedPipe) || !slices.Equal(got, []string{"whole"}) {
		t.Errorf("after a failed read: got %q, %v", got, err)
	}
}

func TestCompressedInputIsRefusedUnlessRaw(t *testing.T) {
	compress := func(open func(io.Writer) io.WriteCloser) string {
		var out bytes.Buffer
		w := open(&out)
		_, err := io.WriteString(w, strings.Repeat("a line\n", 50))
		if err = errors.Join(err, w.Close()); err != nil {
			t.Fatal(err)
		}
		return out.String()
	}
	frame := compress(func(w io.Writer) io.WriteCloser {
		encoder, _ := zstd.NewWriter(w) // only options can fail
		return encoder
	})
	for _, c := range []struct{ format, data string }{
		{"gzip", compress(func(w io.Writer) io.WriteCloser { return gzip.NewWriter(w) })},
		{"zlib", compress(func(w io.Writer) io.WriteCloser { return zlib.NewWriter(w) })},
		{"lz4", compress(func(w io.Writer) io.WriteCloser { return lz4.NewWriter(w) })},
		{"s2", compress(func(w io.Writer) io.WriteCloser { return s2.NewWriter(w) })},
		{"snappy", compress(func(w io.Writer) io.WriteCloser { return s2.NewWriter(w, s2.WriterSnappyCompat()) })},
		{"zstd", frame},
		{"zstd", "\x50\x2a\x4d\x18\x01\x00\x00\x00\n" + frame},
		{"zstd", "\x5f\x2a\x4d\x18\x00\x00\x00\x00" + frame},
		{"xz", "\xfd7zXZ\x00\x00\x04\xe6\xd6\xb4\x46\x02\x00\x21\x01"},
		{"bzip2", "BZh91AY&SY\x0a\x81\x9b\x12"},
		{"bzip2", "BZh9\x17rE8P\x90\x00\x00\x00\x00"},
	} {
		got, err := collect(t.Context(), Stream{Name: "it", MaxBytes: 999}, strings.NewReader(c.data))
		if want := "it is compressed (" + c.format + "); decompress it first"; err == nil || err.Error() != want || got != nil {
			t.Errorf("got %q, %v; want %s", got, err, want)
		}
		got, err = collect(t.Context(), Stream{Raw: true, MaxBytes: 999}, strings.NewReader(c.data+"\n"))
		if err != nil || strings.Join(got, "\n") != c.data {
			t.Errorf("%s, raw: got %q, %v", c.format, got, err)
		}
	}
}

func TestTextThatStartsLikeASignaturePasses(t *testing.T) {
	for _, line := range []string{"BZh", "BZh9 is a postcode", "P*M", "P*M*Q", "PK", "LZIP 1.24", "7z", "Rar!", "]", "(", "x^2 + y^2", "x\x01y\x01z", "x\xdaltimo", "x^\x1b[0m\t"} {
		got, err := collect(t.Context(), Stream{MaxBytes: 99}, strings.NewReader(line+"\nmore\n"))
		if err != nil || !slices.Equal(got, []string{line, "more"}) {
			t.Errorf("%q: got %q, %v", line, got, err)
		}
	}
}
