package block

import (
	"bytes"
	"encoding/hex"
	"errors"
	"io"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/cespare/xxhash/v2"
)

func batchOf(first uint64, records ...string) Batch {
	b := Batch{First: first}
	for _, record := range records {
		b.Add([]byte(record))
	}
	return b
}

// scanAll returns the records of every sound block, and every error but the end.
func scanAll(data []byte) (records []string, errs []error) {
	s := NewScanner(bytes.NewReader(data), 0, math.MaxInt64, false)
	for {
		b, err := s.Next()
		var batch Batch
		if err == nil {
			batch, err = s.Records(&b)
		}
		for batch.Count > 0 {
			records = append(records, string(batch.Pop()))
		}
		if errors.Is(err, io.EOF) {
			return records, errs
		} else if err != nil {
			if errs = append(errs, err); errors.Is(err, errNewer) {
				return records, errs
			}
		}
	}
}

// Every later version must read these bytes.
var golden = []struct {
	records []string
	hex     string
}{
	{[]string{"hello", "", "a" + string(marker) + string(marker)}, "" +
		"f5c0fec1 01 00 376c542133464c183000 664a111b262c581c3800 2c020000000000000000" +
		"03000000 11000000 0a000000 32602e0a2f22427b2a00 77591c5e296c447e2e00" +
		"0568656c6c6f0009610e00000000000000"},
	{[]string{strings.Repeat("snappy ", 10)}, "" +
		"f5c0fec1 01 01 376c542133464c183000 664a111b262c581c3800 2c020000000000000000" +
		"01000000 0d000000 00000000 504d7f00222350724f01 5a6363016a3c58564a01" +
		"471c46736e6170707920fa0700"},
}

func TestGoldenBytes(t *testing.T) {
	e := Encoder{Producer: [16]byte([]byte("0123456789abcdef")), Compress: true}
	for _, g := range golden {
		want := strings.ReplaceAll(g.hex, " ", "")
		if got := hex.EncodeToString(e.Encode(batchOf(300, g.records...))); got != want {
			t.Errorf("%q is encoded as %s", g.records, got)
		}
		data, _ := hex.DecodeString(want)
		if got, errs := scanAll(data); !slices.Equal(got, g.records) || errs != nil {
			t.Errorf("read %q, %v; want %q", got, errs, g.records)
		}
	}
}

// forge returns a block whose checksums are right, whatever else is wrong.
func forge(h Header, payload []byte) []byte {
	h.payloadSum = xxhash.Sum64(payload)
	return append(h.appendTo(nil), payload...)
}

func TestLengthsAreNeverTrusted(t *testing.T) {
	for name, data := range map[string][]byte{
		"a long payload":        forge(Header{Count: 1, length: MaxBytes - HeaderBytes}, []byte{0}),
		"too long a payload":    forge(Header{Count: 1, length: 1<<28 - 1}, []byte{0}),
		"a long record":         forge(Header{Count: 1, length: 5}, []byte{0xFF, 0xFF, 0xFF, 0xFF, 0x07}),
		"many records":          forge(Header{Count: 1<<28 - 1, length: 1}, []byte{0}),
		"no record":             forge(Header{}, nil),
		"bytes left over":       forge(Header{Count: 1, length: 2}, []byte{0, 1}),
		"a long decompression":  forge(Header{Count: 1, length: 5, codec: snappyCodec}, []byte{0x80, 0x80, 0x80, 0x10, 0}),
		"an unknown codec":      forge(Header{Count: 1, length: 1, codec: 2}, []byte{0}),
		"an escape outside":     forge(Header{Count: 1, length: 1, firstEscape: 1}, []byte{0}),
		"escapes in a circle":   forge(Header{Count: 1, length: 5, firstEscape: 2}, []byte{4, 2, 0, 0, 0}),
		"a sequence that wraps": forge(Header{First: math.MaxUint64, Count: 1, length: 1}, []byte{0}),
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		records, errs := scanAll(data)
		runtime.ReadMemStats(&after)
		if allocated := after.TotalAlloc - before.TotalAlloc; records != nil || len(errs) != 1 || allocated > 1<<20 {
			t.Errorf("%s: records %q, errors %v, %d bytes allocated", name, records, errs, allocated)
		}
	}
}

func TestNewerFormatIsNotTakenForDamage(t *testing.T) {
	data := slices.Clone(new(Encoder).Encode(batchOf(0, "x")))
	data[len(marker)] = Format + 1
	appendNumber(data[:HeaderBytes-long], xxhash.Sum64(data[len(marker):HeaderBytes-long]), long)
	if records, errs := scanAll(data); records != nil || len(errs) != 1 || !errors.Is(errs[0], errNewer) {
		t.Errorf("got %q, %v", records, errs)
	}
}

// Checksums would keep a fuzzer from the decoder, so here they are made to fit.
func FuzzPayload(f *testing.F) {
	f.Add([]byte{1, 'a', 0}, uint16(2), uint16(0), false)
	f.Add([]byte{4, 0, 0, 0, 0}, uint16(1), uint16(2), false)
	f.Add([]byte{2, 4, 1, 'a'}, uint16(1), uint16(0), true)
	f.Fuzz(func(t *testing.T, payload []byte, count, firstEscape uint16, compressed bool) {
		h := Header{Count: int(count), length: len(payload), firstEscape: int(firstEscape)}
		if compressed {
			h.codec = snappyCodec
		}
		records, errs := scanAll(forge(h, payload))
		if errs == nil && len(records) != h.Count || len(strings.Join(records, "")) > maxExpansion*len(payload) {
			t.Errorf("%d records of %d, with errors %v", len(records), h.Count, errs)
		}
	})
}

func FuzzEscape(f *testing.F) {
	f.Add(slices.Concat(marker[:3], marker, marker, []byte{0}, marker[1:], marker), true)
	f.Fuzz(func(t *testing.T, record []byte, compress bool) {
		data := (&Encoder{Compress: compress}).Encode(batchOf(0, string(record)))
		if n := bytes.Count(slices.Concat(data, data), marker); n != 2 || len(data) > len(record)+Overhead {
			t.Errorf("two blocks of %d bytes have %d markers", len(data), n)
		}
		if got, errs := scanAll(data); !slices.Equal(got, []string{string(record)}) || errs != nil {
			t.Errorf("got %q, %v", got, errs)
		}
	})
}

func TestABatchTakesAtMostTwiceItsSize(t *testing.T) {
	var b Batch
	for range 20_000 {
		if b.Add(make([]byte, 100)); cap(b.Data) > 2*len(b.Data) {
			t.Fatalf("%d bytes take %d", len(b.Data), cap(b.Data))
		}
	}
}
