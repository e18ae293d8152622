package format

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/s2"
	"github.com/klauspost/compress/zlib"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
	"github.com/ulikunitz/xz"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/format/text"
)

func written[W io.WriteCloser](plain string, open func(io.Writer) W) string {
	var out bytes.Buffer
	w := open(&out)
	_, err := io.WriteString(w, plain)
	if err = errors.Join(err, w.Close()); err != nil {
		panic(err)
	}
	return out.String()
}

// hadoopFramed makes one block of two pieces.
func hadoopFramed(plain string, compress func([]byte) []byte) string {
	block := binary.BigEndian.AppendUint32(nil, uint32(len(plain)))
	for _, piece := range []string{plain[:len(plain)/2], plain[len(plain)/2:]} {
		stored := compress([]byte(piece))
		block = append(binary.BigEndian.AppendUint32(block, uint32(len(stored))), stored...)
	}
	return string(block)
}

// compressedForms has the text in every codec, by a name for the file.
func compressedForms(plain string) map[string]string {
	snappy := s2.EncodeSnappy(nil, []byte(plain))
	return map[string]string{
		"a.gz":     gzipped(plain),
		"a.zz":     written(plain, zlib.NewWriter),
		"a.lz4":    written(plain, lz4.NewWriter),
		"a.snappy": hadoopFramed(plain, func(b []byte) []byte { return s2.EncodeSnappy(nil, b) }),
		"no name":  string(binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(nil, uint32(len(plain))), uint32(len(snappy)))) + string(snappy),
		"b.lz4": hadoopFramed(plain, func(b []byte) []byte {
			stored := make([]byte, lz4.CompressBlockBound(len(b)))
			n, _ := lz4.CompressBlock(b, stored, nil)
			return stored[:n]
		}),
		"a.xz": written(plain, func(w io.Writer) *xz.Writer {
			compressor, _ := xz.WriterConfig{DictCap: 4096}.NewWriter(w)
			return compressor
		}),
		"a.zst": written(plain, func(w io.Writer) *zstd.Encoder {
			compressor, _ := zstd.NewWriter(w, zstd.WithEncoderConcurrency(1))
			return compressor
		}),
	}
}

func TestEveryCodecGivesItsLinesOrSaysThatItIsCutOff(t *testing.T) {
	want := []string{"some words", "and more of them"}
	for name, member := range compressedForms(strings.Join(want, "\n") + "\n") {
		for _, raw := range []bool{false, true} {
			if got, _, err := readCutAt(member+member, testOptions{Name: name, Raw: raw}, 5); err != nil || !slices.Equal(got, slices.Concat(want, want)) {
				t.Errorf("%s: got %q, %v", name, got, err)
			}
		}
		for n := 4; n < len(member); n++ {
			if _, _, err := readCutAt(member+member[:n], testOptions{Name: name}); err == nil || !strings.Contains(err.Error(), "cut off or damaged") {
				t.Errorf("%s with %d of the %d bytes of a second member: %v", name, n, len(member), err)
			}
		}
	}
	framed := written("a\n", func(w io.Writer) *s2.Writer { return s2.NewWriter(w, s2.WriterSnappyCompat()) })
	if got, _, err := readCutAt(framed, testOptions{}); err != nil || !slices.Equal(got, []string{"a"}) {
		t.Errorf("framed snappy: got %q, %v", got, err)
	}
}

func TestWhatFollowsCompressedData(t *testing.T) {
	zeros := strings.Repeat("\x00", 512)
	forms := compressedForms("café “ok”\n")
	forms["a.bz2"] = bzipped()
	for _, name := range []string{"a.gz", "a.zz", "a.lz4", "a.xz", "a.zst", "a.bz2"} {
		member := forms[name]
		if got, _, err := readCutAt(member+zeros, testOptions{}); err != nil || len(got) == 0 || got[0] != "café “ok”" {
			t.Errorf("%s before zeros: got %q, %v", name, got, err)
		}
		for _, rest := range []string{"more text\n", zeros + "more text\n"} {
			if _, _, err := readCutAt(member+rest, testOptions{}); err == nil {
				t.Errorf("%s: text after it was dropped", name)
			}
		}
	}
}

func TestCompressionThatCannotBeReadIsNamed(t *testing.T) {
	xzStart := compressedForms("a\n")["a.xz"][:12]
	for data, want := range map[string]string{
		xzStart + "\x02\x00\x21\x01\x25" + strings.Repeat("x", 60): "its xz dictionary is over the limit of 512MiB; compress it again with xz -9 or less",
		xzStart + "\x02\x01\x04\x00\x21" + strings.Repeat("x", 60): "its xz data has a filter such as --x86 or --delta, which cannot be read; compress it again without",
		"\x28\xb5\x2f\xfd\x00\xa8\x11\x00\x00a\n":                  "its zstd window is over the limit of 512MiB; compress it again with --long=29 or less",
		"\x89LZO\x00\r\n\x1a\n":                                    "it is compressed with lzop; decompress it first",
	} {
		if _, _, err := readCutAt(data, testOptions{Raw: true}); err == nil || err.Error() != want {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

type failingReader struct {
	data string
	from int64
}

func (f failingReader) ReadAt(p []byte, offset int64) (int, error) {
	if offset+int64(len(p)) > f.from {
		return 0, fault.Unavailable
	}
	return copy(p, f.data[offset:]), nil
}

func TestAFailureToReadIsNotTakenForDamage(t *testing.T) {
	for name, data := range compressedForms(soup(rand.New(rand.NewPCG(1, 1)), strings.Split("a b c d e f g \n", " "), 200_000)) {
		in, err := Detect(FileOf(failingReader{data, int64(len(data)) - 10}, int64(len(data))), Hints{Name: name})
		if err == nil {
			err = in.Lines(text.All, text.Options{}, func(string, int64) error { return nil })
		}
		if fault.KindOf(err) != fault.Unavailable {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func FuzzHadoopFraming(f *testing.F) {
	forms := compressedForms(strings.Repeat("some words\n", 9))
	for _, name := range []string{"a.snappy", "b.lz4", "no name"} {
		f.Add(forms[name], name == "b.lz4")
	}
	f.Fuzz(func(t *testing.T, data string, lz4 bool) {
		name := map[bool]string{false: "a.snappy", true: "a.lz4"}[lz4]
		if _, _, err := readCutAt(data, testOptions{Name: name, Raw: true}); err != nil && fault.KindOf(err) == fault.Other && !errors.As(err, new(*NotTextError)) {
			t.Errorf("an error of no kind: %v", err)
		}
	})
}
