package recordio_test

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/block"
	"github.com/gfskit/gfskit/recordio"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func readAll(r *recordio.Reader) (records []string, err error) {
	for record, err := range r.All() {
		if err != nil {
			return records, err
		}
		records = append(records, string(record.Data))
	}
	return records, nil
}

func wantRecords(t testing.TB, r *recordio.Reader, want []string) {
	t.Helper()
	got, err := readAll(r)
	if err != nil || !slices.Equal(got, want) {
		t.Fatalf("read %d records %.20q, error %v; want %d: %.20q", len(got), got, err, len(want), want)
	}
}

func fileOf(t testing.TB, records ...string) []byte {
	var file bytes.Buffer
	w := recordio.NewWriter(&file, recordio.WriterConfig{})
	for _, record := range records {
		must(t, w.Add([]byte(record)))
	}
	must(t, w.Flush())
	return file.Bytes()
}

// messy is a file as retries, replays and full chunks leave one.
type messy struct {
	data    []byte
	records []string // each once, in the file's order
	byID    map[recordio.ID]string
	inner   []byte       // a record file, which some of the records hold
	ends    map[int]bool // the lengths at which no block is cut
}

const innerRecord = "not a record of the outer file"

var innerID = recordio.ID{Producer: recordio.ProducerID{9}}

func newMessy(t testing.TB, seed uint64) messy {
	random := rand.New(rand.NewPCG(seed, 0))
	m := messy{byID: map[recordio.ID]string{}, ends: map[int]bool{0: true}}
	m.inner = (&block.Encoder{Producer: innerID.Producer}).Encode(block.Batch{First: innerID.Sequence, Count: 1, Data: append([]byte{byte(len(innerRecord))}, innerRecord...)})
	var next [3]uint64
	for range 10 {
		p := random.IntN(len(next))
		e := block.Encoder{Producer: [16]byte{byte(p)}, Compress: random.IntN(2) == 0}
		batch := block.Batch{First: next[p] - min(next[p], random.Uint64N(4))} // it may start with duplicates
		for range 1 + random.IntN(3) {
			id := recordio.ID{Producer: e.Producer, Sequence: batch.First + uint64(batch.Count)}
			if id.Sequence == next[p] {
				m.byID[id] = []string{"", "\x00\x00", string(m.inner), strings.Repeat(fmt.Sprint(id.Sequence, p), 20)}[random.IntN(4)]
				m.records, next[p] = append(m.records, m.byID[id]), next[p]+1
			}
			batch.Add([]byte(m.byID[id]))
		}
		m.data = append(m.data, e.Encode(batch)...)
		m.ends[len(m.data)] = true
		for range random.IntN(2) * random.IntN(20) {
			m.data = append(m.data, 0)
			m.ends[len(m.data)] = true
		}
	}
	return m
}

// salvage returns how many records survive in data, having checked that none is invented or doubled.
func (m messy) salvage(t testing.TB, data []byte, split *recordio.Split) (records int, damage []recordio.DamageError) {
	t.Helper()
	seen := map[recordio.ID]bool{}
	r := recordio.NewReader(bytes.NewReader(data), recordio.ReaderConfig{Split: split, Salvage: func(d *recordio.DamageError) { damage = append(damage, *d) }})
	for record, err := range r.All() {
		must(t, err)
		if want, ok := m.byID[record.ID]; !ok || seen[record.ID] || want != string(record.Data) {
			t.Fatalf("record %v is invented or doubled: %q", record.ID, record.Data)
		}
		seen[record.ID] = true
	}
	if r.Stats().DamagedRanges != int64(len(damage)) {
		t.Fatalf("counted %+v for %v", r.Stats(), damage)
	}
	return len(seen), damage
}

func TestEachRecordIsReadOnceHoweverTheBytesArrive(t *testing.T) {
	for seed := range uint64(50) {
		m := newMessy(t, seed)
		wantRecords(t, recordio.NewReader(bytes.NewReader(m.data), recordio.ReaderConfig{}), m.records)
		wantRecords(t, recordio.NewReader(iotest.DataErrReader(iotest.OneByteReader(bytes.NewReader(m.data))), recordio.ReaderConfig{}), m.records)
	}
}

func TestTruncationAtEveryByte(t *testing.T) {
	m := newMessy(t, 1)
	for size := range len(m.data) {
		got, err := readAll(recordio.NewReader(bytes.NewReader(m.data[:size]), recordio.ReaderConfig{}))
		damage, damaged := errors.AsType[*recordio.DamageError](err)
		if !slices.Equal(got, m.records[:len(got)]) || damaged == m.ends[size] || damaged && (damage.End != int64(size) || !m.ends[int(damage.Start)]) {
			t.Fatalf("cut to %d bytes: %d records, error %v", size, len(got), err)
		}
	}
}

func TestEveryFlippedBitIsReportedWhereItIs(t *testing.T) {
	m := newMessy(t, 2)
	for at := range int64(len(m.data)) {
		data := slices.Clone(m.data)
		data[at] ^= 1 << (at % 8)
		records, damage := m.salvage(t, data, nil)
		if len(damage) != 1 || at < damage[0].Start || at >= damage[0].End || records < len(m.records)-3 {
			t.Fatalf("byte %d: %d records of %d, damage %v", at, records, len(m.records), damage)
		}
		if _, err := readAll(recordio.NewReader(bytes.NewReader(data), recordio.ReaderConfig{})); err == nil || err.Error() != damage[0].Error() {
			t.Fatalf("byte %d: without salvage, the error is %v", at, err)
		}
	}
}

func TestSplitsOfEverySizeHaveEachRecordOnce(t *testing.T) {
	m := newMessy(t, 3)
	for splitBytes := int64(1); splitBytes <= int64(len(m.data)); splitBytes += 1 + splitBytes/8 {
		splits, err := recordio.Splits(bytes.NewReader(m.data), int64(len(m.data)), splitBytes)
		must(t, err)
		var got []string
		for _, split := range splits {
			records, err := readAll(recordio.NewReader(bytes.NewReader(m.data), recordio.ReaderConfig{Split: &split}))
			must(t, err)
			got = append(got, records...)
		}
		if !slices.Equal(got, m.records) {
			t.Fatalf("splits of %d bytes have %d records, want %d", splitBytes, len(got), len(m.records))
		}
	}
}

func TestSplitsReportEachDamageOnce(t *testing.T) {
	m := newMessy(t, 4)
	for at := 0; at < len(m.data); at += 3 {
		data := slices.Clone(m.data)
		data[at] ^= 0x40
		wantCount, wantDamage := m.salvage(t, data, nil)
		splits, err := recordio.Splits(bytes.NewReader(data), int64(len(data)), int64(max(at+at%5-2, 100)))
		must(t, err)
		count, damage := 0, []recordio.DamageError(nil)
		for _, split := range splits {
			n, more := m.salvage(t, data, &split)
			count, damage = count+n, append(damage, more...)
		}
		if count != wantCount || !slices.Equal(damage, wantDamage) {
			t.Fatalf("byte %d: %d records and %v, want %d and %v", at, count, damage, wantCount, wantDamage)
		}
	}
}

func TestSurveyGivesEveryMarkAndTheFirstDamage(t *testing.T) {
	first := fileOf(t, "a")
	data := slices.Concat(first, []byte("junk"), fileOf(t, "b", "c"), []byte("more junk"), fileOf(t, "d", "e", "f"))
	marks, err := recordio.Survey(bytes.NewReader(data), 0, int64(len(data)))
	damage, ok := errors.AsType[*recordio.DamageError](err)
	if !ok || damage.Start != int64(len(first)) || !slices.Equal(slices.Sorted(maps.Values(marks)), []uint64{1, 2, 3}) {
		t.Fatalf("got %v, %v", marks, err)
	}
	if marks, err := recordio.Survey(bytes.NewReader(data), damage.End+1, int64(len(data))); err != nil || len(marks) != 1 {
		t.Errorf("past the damage: %v, %v", marks, err)
	}
	broken := io.MultiReader(bytes.NewReader(data), iotest.ErrReader(io.ErrClosedPipe))
	if marks, err := recordio.Survey(broken, 0, int64(len(data))); marks != nil || !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("damage, and then a failed read: %v, %v", marks, err)
	}
}

func TestBlockThatTurnedIntoZerosIsNoticed(t *testing.T) {
	var file bytes.Buffer
	w := recordio.NewWriter(&file, recordio.WriterConfig{BatchBytes: 1})
	must(t, errors.Join(w.Add([]byte("a")), w.Add([]byte("b")), w.Add([]byte("c")), w.Flush()))
	data := file.Bytes()
	clear(data[len(data)/3 : 2*len(data)/3])
	if got, err := readAll(recordio.NewReader(bytes.NewReader(data), recordio.ReaderConfig{})); len(got) != 1 || !errors.Is(err, recordio.ErrMissing) {
		t.Errorf("got %q, %v", got, err)
	}
	r := recordio.NewReader(bytes.NewReader(data), recordio.ReaderConfig{Salvage: func(*recordio.DamageError) {}})
	if wantRecords(t, r, []string{"a", "c"}); r.Stats() != (recordio.Stats{Missing: 1}) {
		t.Errorf("counted %+v", r.Stats())
	}
}

func TestCursorResumesAfterEveryRecord(t *testing.T) {
	for seed := range uint64(10) {
		m := newMessy(t, seed)
		var cursor recordio.Cursor
		var got []string
		for range len(m.records) + 2 {
			// It cannot seek, like a pipe.
			r := recordio.NewReader(io.MultiReader(bytes.NewReader(m.data)), recordio.ReaderConfig{After: cursor})
			for record, err := range r.All() {
				must(t, err)
				got = append(got, string(record.Data))
				break
			}
			saved, err := r.Cursor().MarshalBinary()
			must(t, errors.Join(err, cursor.UnmarshalBinary(saved)))
		}
		if !slices.Equal(got, m.records) {
			t.Fatalf("seed %d: %d records, want %d", seed, len(got), len(m.records))
		}
	}
}

func TestCursorIsRefusedByAnotherFileOrIfDamaged(t *testing.T) {
	r := recordio.NewReader(bytes.NewReader(fileOf(t, "a")), recordio.ReaderConfig{})
	wantRecords(t, r, []string{"a"})
	for _, other := range [][]byte{nil, []byte("text"), fileOf(t, "a", "b")} {
		if got, err := readAll(recordio.NewReader(bytes.NewReader(other), recordio.ReaderConfig{After: r.Cursor()})); got != nil || err == nil || !strings.Contains(err.Error(), "another file") {
			t.Errorf("%q: got %q, %v", other, got, err)
		}
	}
	saved, err := r.Cursor().MarshalBinary()
	must(t, err)
	for at := range saved {
		flipped := slices.Clone(saved)
		flipped[at] ^= 1
		if new(recordio.Cursor).UnmarshalBinary(flipped) == nil || new(recordio.Cursor).UnmarshalBinary(saved[:at]) == nil {
			t.Errorf("a cursor damaged at byte %d was accepted", at)
		}
	}
}

func TestWriterTakesTheLargestRecordAndNoMore(t *testing.T) {
	const limit = 64<<20 - 72
	record := make([]byte, limit+1)
	var file bytes.Buffer
	w := recordio.NewWriter(&file, recordio.WriterConfig{Uncompressed: true})
	if err := w.Add(record); !errors.Is(err, gfs.ErrTooLarge) || !strings.Contains(err.Error(), fmt.Sprint(limit)) {
		t.Errorf("one byte over: %v", err)
	}
	must(t, errors.Join(w.Add(record[:limit]), w.Flush()))
	wantRecords(t, recordio.NewReader(&file, recordio.ReaderConfig{}), []string{string(record[:limit])})
}

func TestStreamsOwnErrorIsNeitherDamageNorTheEnd(t *testing.T) {
	data, errBroken := fileOf(t, "a"), errors.New("broken")
	for _, size := range []int{10, len(data)} {
		source := io.MultiReader(bytes.NewReader(data[:size]), iotest.ErrReader(errBroken))
		if _, err := readAll(recordio.NewReader(source, recordio.ReaderConfig{Salvage: func(*recordio.DamageError) {}})); !errors.Is(err, errBroken) {
			t.Errorf("after %d bytes: %v", size, err)
		}
	}
	reader, writer := io.Pipe()
	reader.CloseWithError(errBroken)
	w := recordio.NewWriter(writer, recordio.WriterConfig{})
	if must(t, w.Add(nil)); !errors.Is(w.Flush(), errBroken) || !errors.Is(w.Add(nil), errBroken) {
		t.Error("a writer forgot its error")
	}
}

// failsOnce gives its bytes together with an error, and then seems to have ended.
type failsOnce struct{ *bytes.Reader }

func (f failsOnce) Read(p []byte) (int, error) {
	n, err := f.Reader.Read(p)
	return n, cmp.Or(err, io.ErrClosedPipe)
}

func TestErrorThatComesWithBytesIsNotLost(t *testing.T) {
	got, err := readAll(recordio.NewReader(failsOnce{bytes.NewReader(fileOf(t, "a"))}, recordio.ReaderConfig{}))
	if !slices.Equal(got, []string{"a"}) || !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %q, %v", got, err)
	}
}

// FuzzReader replaces a range of a sound file with any bytes.
func FuzzReader(f *testing.F) {
	m := newMessy(f, 5)
	f.Add(uint16(0), uint16(0), []byte{})
	f.Add(uint16(90), uint16(200), make([]byte, 200))
	f.Add(uint16(bytes.Index(m.data, m.inner[4:])-4), uint16(4), m.inner[:4])
	f.Add(uint16(300), uint16(1), m.data[:100])
	f.Fuzz(func(t *testing.T, at, length uint16, patch []byte) {
		start := int(at) % len(m.data)
		m, data := m, slices.Concat(m.data[:start], patch, m.data[min(start+int(length), len(m.data)):])
		// A patch that puts the marker back on the inner block has written a sound block.
		if bytes.Contains(data, m.inner) {
			m.byID = maps.Clone(m.byID)
			m.byID[innerID] = innerRecord
		}
		m.salvage(t, data, nil)
	})
}
