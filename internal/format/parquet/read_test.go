package parquet

import (
	"bytes"
	"encoding/binary"
	"errors"
	"flag"
	"io"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/parquet"
	"github.com/apache/arrow/go/v15/parquet/compress"
	"github.com/pierrec/lz4/v4"

	"github.com/gfskit/gfskit/internal/format/arrowipc"
)

var ways = map[string][]parquet.WriterProperty{
	"dictionary": nil,
	"plain":      {parquet.WithDictionaryDefault(false), parquet.WithCompression(compress.Codecs.Snappy)},
	"gzip":       {parquet.WithCompression(compress.Codecs.Gzip)},
	"brotli":     {parquet.WithCompression(compress.Codecs.Brotli)},
	"zstd v2":    {parquet.WithCompression(compress.Codecs.Zstd), parquet.WithDataPageVersion(parquet.DataPageV2)},
	"delta": {
		parquet.WithDictionaryDefault(false), parquet.WithEncodingFor("id", parquet.Encodings.DeltaBinaryPacked),
		parquet.WithEncodingFor("note", parquet.Encodings.DeltaByteArray), parquet.WithEncodingFor("user.name", parquet.Encodings.DeltaLengthByteArray),
	},
}

func TestReadsWhatArrowWrites(t *testing.T) {
	batch := sample(t, 300)
	for name, options := range ways {
		got, err := read(section(byArrow(t, batch, options...)))
		if err != nil || asJSON(t, got...) != asJSON(t, batch) {
			t.Errorf("%s: the rows differ (%v)", name, err)
		}
	}
}

func TestColumns(t *testing.T) {
	file := section(byArrow(t, sample(t, 1)))
	for columns, want := range map[string]string{
		"user.name id":      `{"id":-50,"user":{"name":"a"}}`,
		"user.name user":    `{"user":{"name":"a","tags":[1,null,2]}}`,
		"day n":             `{"day":"a/b","n":null}`,
		"x":                 `no column "x"; it has "id", "note", "ok"`,
		"user.age":          `no column "user.age"; it has "user.name", "user.tags"`,
		"id.x":              `no column "id.x"`,
		"scores.key":        `inside the map "scores"`,
		"user.tags.element": `no column "user.tags.element"`,
	} {
		batches, err := read(file, strings.Fields(columns)...)
		got := asJSON(t, batches...)
		if err != nil {
			got = err.Error()
		}
		if !strings.Contains(got, want) {
			t.Errorf("%s: got %s, want %s", columns, got, want)
		}
	}
}

// A meter counts the bytes that are fetched, or fails.
type meter struct {
	file           []byte
	fetched, calls atomic.Int64
	err            error
}

func (m *meter) Size() int64 { return int64(len(m.file)) }

func (m *meter) ReadAt(p []byte, offset int64) (int, error) {
	if m.err != nil {
		return 0, m.err
	}
	m.calls.Add(1)
	m.fetched.Add(int64(len(p)))
	return bytes.NewReader(m.file).ReadAt(p, offset)
}

func TestOnlyTheChosenColumnsAreFetched(t *testing.T) {
	m := &meter{file: byArrow(t, sample(t, 3000), parquet.WithMaxRowGroupLength(1000))}
	_, err := read(io.NewSectionReader(m, 0, m.Size()), "id", "user.tags")
	check(t, err)
	f := readFooter(section(m.file))
	want := m.Size() - f.start
	for group := range f.RowGroups {
		want += f.chunk(group, 0).size + f.chunk(group, 6).size
	}
	if m.fetched.Load() != want {
		t.Errorf("fetched %d bytes of %d, want %d", m.fetched.Load(), m.Size(), want)
	}
	m.err = errors.New("no replica answers")
	if _, err := read(io.NewSectionReader(m, 0, m.Size())); !errors.Is(err, m.err) || strings.Contains(err.Error(), "damaged") {
		t.Errorf("a failed read gave %v", err)
	}
}

func TestBatchesAreBoundedByBytes(t *testing.T) {
	schema := arrow.NewSchema([]arrow.Field{nullable("s", arrow.BinaryTypes.Binary)}, nil)
	row := parse(t, schema, `{"s":"`+strings.Repeat("AAAA", 100_000)+`"}`)
	var file bytes.Buffer
	check(t, write(&file, schema, slices.Repeat([]arrow.Record{row}, 120)...))
	var rows []int64
	check(t, each(section(file.Bytes()), nil, func(batch arrow.Record) error {
		rows = append(rows, batch.NumRows())
		return nil
	}))
	if want := []int64{56, 56, 8}; !slices.Equal(rows, want) || len(readFooter(section(file.Bytes())).RowGroups) != 2 {
		t.Errorf("got batches of %v rows, want %v, from two row groups", rows, want)
	}
}

// Nulls take no room in a file, but the width of their type in a batch.
func TestAHugeRowIsRefused(t *testing.T) {
	nulls := columnOf(t, arrow.ListOf(&arrow.FixedSizeBinaryType{ByteWidth: 1}), "["+strings.Repeat("null,", 300)+"null]")
	file := withFooter(t, byArrow(t, nulls), func(f *footer) {
		elements := f.GetSchema()
		elements[len(elements)-1].TypeLength = new(int32(1 << 20))
	})
	if _, err := read(section(file)); err == nil || !strings.Contains(err.Error(), `a row of the column "v" is damaged, or over the limit of 256MiB`) {
		t.Errorf("got %v", err)
	}
}

func TestLZ4(t *testing.T) {
	plain := bytes.Repeat([]byte("abc"), 100)
	block := make([]byte, 400)
	n, err := lz4.CompressBlock(plain, block, nil)
	check(t, err)
	sized := append(binary.BigEndian.AppendUint32(nil, uint32(n)), block[:n]...)
	framed := slices.Concat(binary.BigEndian.AppendUint32(nil, 600), sized, sized, binary.BigEndian.AppendUint32(nil, 300), sized)
	if !bytes.Equal(decompress(codecHadoopLZ4, framed, 900, new([]byte)), bytes.Repeat(plain, 3)) ||
		!bytes.Equal(decompress(codecHadoopLZ4, block[:n], 300, new([]byte)), plain) || !bytes.Equal(decompress(codecLZ4, block[:n], 300, new([]byte)), plain) {
		t.Error("the bytes differ")
	}
}

// checkValid relies on the checks of every offset and length that a batch gets before it is stored.
func checkValid(t *testing.T, batch arrow.Record) {
	if _, _, err := arrowipc.Encode(batch, 1<<30); err != nil && strings.Contains(err.Error(), "malformed") {
		t.Fatal(err)
	}
}

// readDamaged returns the number of rows, or -1 for an error. Whatever is read must be valid Arrow.
func readDamaged(t *testing.T, file []byte) (rows int64) {
	err := each(section(file), nil, func(batch arrow.Record) error {
		if rows += batch.NumRows(); rows > 1e5 {
			return io.ErrShortBuffer
		}
		checkValid(t, batch)
		return nil
	})
	if err == nil {
		return rows
	}
	if strings.Contains(err.Error(), "runtime error") {
		t.Fatal(err)
	}
	return -1
}

func TestDamageNeverLosesRows(t *testing.T) {
	for _, name := range []string{"dictionary", "delta"} {
		file := byArrow(t, sample(t, 12), append(ways[name], parquet.WithStats(false))...)
		for i := range file {
			changed := slices.Clone(file)
			changed[i] ^= 1 << (i % 8)
			if rows := readDamaged(t, changed); rows != 12 && rows != -1 {
				t.Fatalf("%s: a flip in byte %d gave %d rows", name, i, rows)
			}
			if readDamaged(t, file[:i]) != -1 {
				t.Fatalf("%s: the first %d bytes were taken for a file", name, i)
			}
		}
	}
}

// minimizeBriefly changes the default, a minute for each input that reaches new code. No byte
// can be taken out of a Parquet file without breaking its offsets, so that minute is lost.
func minimizeBriefly(f *testing.F) {
	const name = "test.fuzzminimizetime"
	if given := flag.Lookup(name); given.Value.String() == given.DefValue {
		check(f, flag.Set(name, "1x"))
	}
}

func FuzzRead(f *testing.F) {
	minimizeBriefly(f)
	for _, options := range ways {
		f.Add(byArrow(f, sample(f, 12), options...))
	}
	f.Fuzz(func(t *testing.T, file []byte) { readDamaged(t, file) })
}
