package block

import (
	"bytes"
	"encoding/hex"
	"math"
	"slices"
	"strings"
	"testing"
)

// Every later version must read these bytes.
const goldenExtended = "" +
	"f5c0fec1 02 00 376c542133464c183000 664a111b262c581c3800 2c020000000000000000" +
	"02000000 0b000000 00000000 302d6b0c175952201c00 04245508213012051900" +
	"07 151a176c631f674b1700 5e3b0441434640243901 55616525744a73087301" +
	"0568656c6c6f006e6f7465"

func TestGoldenBytesOfFormat2(t *testing.T) {
	want := batchOf(300, "hello", "")
	h := Header{
		Producer: [16]byte([]byte("0123456789abcdef")), First: 300, Count: 2, length: len(want.Data) + 4,
		extended: true, Flags: InTopic | Named | HasCheckpoint, Time: 1_700_000_000_123_456_789, Hash: want.Hash(),
	}
	data := forge(h, append(want.Data, "note"...))
	if got := hex.EncodeToString(data); got != strings.ReplaceAll(goldenExtended, " ", "") {
		t.Errorf("it is encoded as %s", got)
	}
	s := NewScanner(bytes.NewReader(data), 0, math.MaxInt64, false)
	b, err := s.Next()
	if err != nil || b.Time != h.Time || b.Hash != h.Hash || b.Flags != h.Flags {
		t.Fatalf("read %+v, %v", b.Header, err)
	}
	if got, err := s.Records(&b); err != nil || !bytes.Equal(got.Data, want.Data) || string(got.Checkpoint) != "note" {
		t.Errorf("read %+v, %v", got, err)
	}
}

func TestEveryCutAndFlippedBitOfFormat2IsDamage(t *testing.T) {
	record := strings.Repeat("zstd "+string(marker), 40)
	batch := batchOf(0, record)
	batch.Checkpoint = marker
	data := (&Encoder{Compress: true, Zstd: true, Flags: InTopic}).Encode(batch)
	if got, errs := scanAll(data); !slices.Equal(got, []string{record}) || errs != nil || len(data) > len(record)/2 {
		t.Fatalf("a block of %d bytes gives %q, %v", len(data), got, errs)
	}
	for i := range 8 * len(data) {
		flipped := slices.Clone(data)
		flipped[i/8] ^= 1 << (i % 8)
		for _, damaged := range [][]byte{flipped, data[:max(i/8, 1)]} {
			if got, errs := scanAll(damaged); got != nil || len(errs) != 1 {
				t.Fatalf("bit %d: got %q, %v", i, got, errs)
			}
		}
	}
}
