package recordio

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/internal/block"
	"github.com/gfskit/gfskit/internal/disk"
	"github.com/gfskit/gfskit/internal/disk/disktest"
)

// crowdedFile has a block of one record from each producer, and then blocks of three from any, some of them twice.
func crowdedFile(producers, later int) []byte {
	var file []byte
	random, next := rand.New(rand.NewPCG(1, 2)), make([]uint64, producers)
	for i := range producers + later {
		p, records := i, 1
		if i >= producers {
			p, records = random.IntN(producers), 3
		}
		batch := block.Batch{First: next[p]}
		for range records {
			batch.Add([]byte("record"))
		}
		next[p] = batch.Next()
		encoder := block.Encoder{Producer: namedProducer("", uint64(p))}
		encoded := encoder.Encode(batch)
		file = append(file, encoded...)
		if i%7 == 0 {
			file = append(file, encoded...)
		}
	}
	return file
}

func passRecords(t *testing.T, r *Reader, n int) {
	t.Helper()
	for _, err := range r.All() {
		if err != nil {
			t.Fatal(err)
		}
		if n--; n == 0 {
			return
		}
	}
}

func cursorFileOn(t *testing.T, fsys disk.FS) *CursorFile {
	t.Helper()
	f := &CursorFile{disk: fsys, name: "/cursor", unlock: func() {}}
	if err := f.load(); err != nil {
		t.Fatal(err)
	}
	return f
}

func saveCursor(t *testing.T, f *CursorFile, r *Reader) {
	t.Helper()
	if err := f.Save(r); err != nil {
		t.Fatal(err)
	}
}

// meteredDisk counts the bytes that are written.
type meteredDisk struct {
	disk.FS
	written *int
}

type meteredFile struct {
	disk.File
	written *int
}

func (d meteredDisk) OpenFile(name string, flag int) (disk.File, error) {
	file, err := d.FS.OpenFile(name, flag)
	return meteredFile{file, d.written}, err
}

func (f meteredFile) WriteAt(p []byte, offset int64) (int, error) {
	*f.written += len(p)
	return f.File.WriteAt(p, offset)
}

func TestSavingACursorCostsWhatWasRead(t *testing.T) {
	t.Parallel()
	const producers, lines = 100_000, 100
	file, written := crowdedFile(producers, lines), 0
	fsys := meteredDisk{disktest.NewMemory(), &written}
	r := NewReader(bytes.NewReader(file), ReaderConfig{})
	passRecords(t, r, producers)
	f := cursorFileOn(t, fsys)
	saveCursor(t, f, r)

	for _, run := range []string{"the first run", "the next run"} {
		written = 0
		for range lines {
			saveCursor(t, f, r)
			passRecords(t, r, 1)
			saveCursor(t, f, r)
		}
		if most := lines * (cursorHeadBytes + 2*markBytes + sumBytes); written > most {
			t.Errorf("%s wrote %d bytes for %d records, want at most %d", run, written, lines, most)
		}
		if err := f.Close(); err != nil {
			t.Fatal(err)
		}
		want, _ := r.Cursor().MarshalBinary()
		if got, err := disk.ReadFile(fsys, f.name); err != nil || !bytes.Equal(got, want) {
			t.Fatalf("%s left something other than the plain cursor (%v)", run, err)
		}
		f = cursorFileOn(t, fsys)
		r = NewReader(bytes.NewReader(file), ReaderConfig{After: f.start})
	}
}

// Each run fails from some operation on, and then loses its power.
func TestCursorFileHoldsTheLastPlaceOrTheOneBeingSaved(t *testing.T) {
	t.Parallel()
	file := crowdedFile(200, 3000)
	for seed := range uint64(20) {
		random, memory := rand.New(rand.NewPCG(seed, 0)), disktest.NewMemory()
		var saved, attempted Cursor
		for run := range 12 {
			faulty := &disktest.Faulty{FS: memory}
			f := cursorFileOn(t, faulty)
			if !reflect.DeepEqual(f.start, saved) && !reflect.DeepEqual(f.start, attempted) {
				t.Fatalf("seed %d, run %d: the place is at byte %d, and not the one at %d or %d", seed, run, f.start.offset, saved.offset, attempted.offset)
			}
			if f.changeBytes > 2*f.wholeBytes {
				t.Fatalf("seed %d, run %d: %d bytes of changes follow a cursor of %d", seed, run, f.changeBytes, f.wholeBytes)
			}
			saved = f.start
			r := NewReader(bytes.NewReader(file), ReaderConfig{After: saved})
			faulty.FailFrom(1 + random.IntN(200))
			for range 50 {
				attempted = r.Cursor()
				if f.Save(r) != nil {
					break
				}
				saved = attempted
				passRecords(t, r, 1+random.IntN(20))
			}
			if run%2 == 0 {
				_ = f.Close() // it may fail too
			}
			memory = memory.AfterPowerCut(random)
		}
	}
}

func TestOneReaderCanBeSavedInTwoFiles(t *testing.T) {
	r := NewReader(bytes.NewReader(crowdedFile(200, 50)), ReaderConfig{})
	passRecords(t, r, 200)
	files := []*CursorFile{cursorFileOn(t, disktest.NewMemory()), cursorFileOn(t, disktest.NewMemory())}
	for i := range 20 {
		passRecords(t, r, 5)
		f := files[i/2%2]
		saveCursor(t, f, r)
		if !reflect.DeepEqual(cursorFileOn(t, f.disk).start, r.Cursor()) {
			t.Fatalf("save %d stored another place", i)
		}
	}
}

func TestCursorFileWithATornEndOrDamage(t *testing.T) {
	t.Parallel()
	name := filepath.Join(t.TempDir(), "cursor")
	f, err := OpenCursorFile(name)
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	r := NewReader(bytes.NewReader(crowdedFile(200, 10)), ReaderConfig{})
	var places []Cursor
	var ends []int
	for _, records := range []int{200, 4, 4} {
		passRecords(t, r, records)
		saveCursor(t, f, r)
		places, ends = append(places, r.Cursor()), append(ends, f.wholeBytes+f.changeBytes)
	}
	data, err := os.ReadFile(name)
	if err != nil || len(data) != ends[2] || f.wholeBytes != ends[0] {
		t.Fatalf("the file has %d bytes, in parts that end at %v (%v)", len(data), ends, err)
	}
	if got, found, err := ReadCursorFile(name); !found || !reflect.DeepEqual(got, places[2]) {
		t.Fatalf("a file that is in use gave another place (%v)", err)
	}

	for size, part := ends[0], 0; size < len(data); size++ {
		if size == ends[part+1] {
			part++
		}
		if got, _, err := parseCursorFile(data[:size]); !reflect.DeepEqual(got, places[part]) {
			t.Fatalf("its first %d bytes do not give place %d (%v)", size, part, err)
		}
	}
	for at := ends[0] - 100; at < ends[1]; at++ {
		damaged := bytes.Clone(data)
		damaged[at] ^= 1
		if _, _, err := parseCursorFile(damaged); !strings.Contains(fmt.Sprint(err), "damaged") {
			t.Fatalf("a flipped bit in byte %d gave %v", at, err)
		}
	}
	future := slices.Concat(data, places[2].marshalMarks(changeMagic, changeFormat+1))
	if _, _, err := parseCursorFile(future); !strings.Contains(fmt.Sprint(err), "upgrade") {
		t.Fatalf("a change of a later format gave %v", err)
	}
}
