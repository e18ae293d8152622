package gfs_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
	"testing/fstest"
	"testing/iotest"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/gfstest"
)

func TestFilesOfEverySizeComeBack(t *testing.T) {
	c := gfstest.Start(t, gfstest.Config{}).Client()
	for _, size := range []int{0, 1, 64*kib - 1, 64 * kib, 64*kib + 1, 256 * kib, mib - 1, mib, mib + 1, 40*mib + 7} {
		path, data := fmt.Sprint("/sizes/", size), noise(uint64(size), size)
		w, err := c.Create(t.Context(), path)
		must(t, err)
		_, err = w.ReadFrom(iotest.HalfReader(bytes.NewReader(data)))
		must(t, errors.Join(err, w.Close()))
		wantFile(t, c, path, data)

		f := open(t, c, path)
		read, err := io.ReadAll(struct{ io.Reader }{f})
		must(t, err)
		wantBytes(t, read, data)
		chunks, err := f.Chunks(t.Context())
		must(t, err)
		total := 0
		for i, chunk := range chunks {
			if total += int(chunk.Length); chunk.Offset != int64(i)*mib || len(chunk.Replicas) != 3 {
				t.Errorf("%s: chunk %d is %+v", path, i, chunk)
			}
		}
		if total != size {
			t.Errorf("%s: its chunks hold %d bytes", path, total)
		}
	}
}

func TestFileKeepsTheContractsOfPackageIO(t *testing.T) {
	c := gfstest.Start(t, gfstest.Config{}).Client()
	data := noise(1, 300)
	put(t, c, "/f", data)
	f := open(t, c, "/f")
	must(t, iotest.TestReader(f, data))

	section, err := io.ReadAll(f.Section(10, 20))
	must(t, err)
	wantBytes(t, section, data[10:30])
	_, err = f.ReadAt(make([]byte, 1), -1)
	wantError(t, err, fs.ErrInvalid)

	must(t, f.Close())
	_, err = f.ReadAt(make([]byte, 1), 0)
	wantError(t, err, fs.ErrClosed)
	_, err = f.Append(t.Context(), data)
	wantError(t, err, fs.ErrClosed)
}

func TestViewPassesTestFS(t *testing.T) {
	c := gfstest.Start(t, gfstest.Config{}).Client()
	names := []string{"a", "dir/b é%.txt", "dir/sub/empty"}
	for i, name := range names {
		put(t, c, "/"+name, noise(2, 40*(2-i)))
	}
	must(t, c.Mkdir(t.Context(), "/void"))
	must(t, fstest.TestFS(c.FS(t.Context()), append(names, "void")...))
}

func TestWriteAtAnyOffset(t *testing.T) {
	c := gfstest.Start(t, gfstest.Config{}).Client()
	f, random := open(t, c, "/f"), rand.New(rand.NewPCG(3, 4))
	var model []byte
	for step := range 60 {
		offset, data := random.IntN(5*mib), noise(uint64(step), 1+random.IntN(1<<random.IntN(21)))
		if n, err := f.WriteAt(data, int64(offset)); err != nil || n != len(data) {
			t.Fatal(n, err)
		}
		model = append(model, make([]byte, max(0, offset+len(data)-len(model)))...)
		copy(model[offset:], data)

		from := random.IntN(len(model))
		got := make([]byte, 1+random.IntN(len(model)-from))
		_, err := f.ReadAt(got, int64(from))
		must(t, err)
		wantBytes(t, got, model[from:from+len(got)])
	}
	wantFile(t, c, "/f", model)
	if report, err := c.Verify(t.Context(), "/"); err != nil || len(report.Problems) > 0 {
		t.Fatal(report, err)
	}
}

func TestConcurrentAppendsLandWholeAndApart(t *testing.T) {
	c := gfstest.Start(t, gfstest.Config{}).Client()
	var mu sync.Mutex
	records := map[int64][]byte{}
	var producers sync.WaitGroup
	for producer := range 8 {
		f := open(t, c, "/queue")
		producers.Go(func() {
			random, last := rand.New(rand.NewPCG(5, uint64(producer))), int64(-1)
			for range 40 {
				record := noise(random.Uint64(), 1+random.IntN(1<<random.IntN(19)))
				offset, err := f.Append(t.Context(), record)
				if err != nil || offset <= last || offset/mib != (offset+int64(len(record))-1)/mib {
					t.Errorf("a record of %d bytes after offset %d: offset %d, error %v", len(record), last, offset, err)
					return
				}
				mu.Lock()
				records[offset], last = record, offset
				mu.Unlock()
			}
		})
	}
	producers.Wait()

	// Nothing failed, so the file is these records once each, and padding.
	content := get(t, c, "/queue")
	want := make([]byte, len(content))
	for offset, record := range records {
		copy(want[offset:], record)
	}
	wantBytes(t, content, want)
	if len(records) != 8*40 || len(content) < 3*mib {
		t.Fatalf("%d records in %d bytes", len(records), len(content))
	}
}

func TestPaddingIsNeverFilledLater(t *testing.T) {
	c := gfstest.Start(t, gfstest.Config{}).Client()
	early, late := open(t, c, "/f"), open(t, c, "/f")
	_, err := early.Append(t.Context(), []byte("first"))
	must(t, err)
	_, err = late.WriteAt([]byte("far"), mib+10)
	must(t, err)
	if offset, err := early.Append(t.Context(), []byte("second")); err != nil || offset != mib+13 {
		t.Fatalf("appended at %d (%v), want the end of the file", offset, err)
	}
}

func TestReadSeesAppendsAfterEOF(t *testing.T) {
	c := gfstest.Start(t, gfstest.Config{}).Client()
	producer, consumer := open(t, c, "/f"), open(t, c, "/f")
	for _, record := range []string{"one", "two"} {
		_, err := producer.Append(t.Context(), []byte(record))
		must(t, err)
		if got, err := io.ReadAll(consumer); err != nil || string(got) != record {
			t.Fatalf("read %q (%v), want %q", got, err, record)
		}
	}
}

func TestRecordLimit(t *testing.T) {
	c := gfstest.Start(t, gfstest.Config{}).Client()
	f := open(t, c, "/f")
	_, err := f.Append(t.Context(), make([]byte, c.MaxRecordSize()+1))
	if wantError(t, err, gfs.ErrTooLarge); !strings.Contains(err.Error(), "/f") || !strings.Contains(err.Error(), "256KiB") {
		t.Errorf("%q names neither the file nor the limit", err)
	}
	wantFile(t, c, "/f", nil)
	for i := range int64(5) {
		if offset, err := f.Append(t.Context(), make([]byte, c.MaxRecordSize())); err != nil || offset != i*mib/4 {
			t.Fatalf("record %d: offset %d, error %v", i, offset, err)
		}
	}
}

func TestCreateIsAllOrNothing(t *testing.T) {
	c := gfstest.Start(t, gfstest.Config{}).Client()
	ctx, cancel := context.WithCancel(t.Context())
	for name, end := range map[string]func(*gfs.Writer){
		"abort":         (*gfs.Writer).Abort,
		"failed source": func(w *gfs.Writer) { _, _ = w.ReadFrom(iotest.ErrReader(io.ErrClosedPipe)) },
	} {
		w, err := c.Create(ctx, "/new/file")
		must(t, err)
		_, err = w.Write(noise(6, 2*mib))
		must(t, err)
		if end(w); w.Close() == nil {
			t.Errorf("%s: Close succeeded", name)
		}
	}
	w, err := c.Create(ctx, "/new/file")
	must(t, err)
	cancel()
	wantError(t, w.Close(), context.Canceled)
	if left := paths(t, c.List(t.Context(), "/")); len(left) > 0 {
		t.Fatalf("left behind: %q", left)
	}

	loser, err := c.Create(t.Context(), "/race")
	must(t, err)
	put(t, c, "/race", []byte("winner"))
	wantError(t, loser.Close(), fs.ErrExist)
	wantError(t, tryPut(t, c, "/race", nil), fs.ErrExist)
	wantFile(t, c, "/race", []byte("winner"))

	reader := open(t, c, "/race")
	put(t, c, "/race", []byte("replaced"), gfs.Overwrite())
	wantFile(t, c, "/race", []byte("replaced"))
	if old, err := io.ReadAll(reader); err != nil || string(old) != "winner" {
		t.Fatalf("an open reader got %q (%v)", old, err)
	}
}
