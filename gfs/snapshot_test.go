package gfs_test

import (
	"bytes"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/master"
)

// producers append numbered lines to one file until they are stopped.
type producers struct {
	stop func()

	mu           sync.Mutex
	acknowledged map[string]int64 // record to offset
}

func produce(t *testing.T, c *gfs.Client, path string, n int) *producers {
	ctx, cancel := context.WithCancel(t.Context())
	var wg sync.WaitGroup
	p := &producers{acknowledged: map[string]int64{}, stop: func() { cancel(); wg.Wait() }}
	for id := range n {
		f := open(t, c, path)
		wg.Go(func() {
			for i := 0; ctx.Err() == nil; i++ {
				record := fmt.Sprintf("%d %d %s\n", id, i, strings.Repeat(".", 500))
				offset, err := f.Append(context.WithoutCancel(ctx), []byte(record))
				if err != nil {
					t.Error(err)
					return
				}
				p.mu.Lock()
				p.acknowledged[record] = offset
				p.mu.Unlock()
			}
		})
	}
	t.Cleanup(p.stop)
	return p
}

// more waits for n more records, and returns all that have been acknowledged.
func (p *producers) more(t *testing.T, n int) map[string]int64 {
	t.Helper()
	now := func() map[string]int64 {
		p.mu.Lock()
		defer p.mu.Unlock()
		return maps.Clone(p.acknowledged)
	}
	goal := len(now()) + n
	eventually(t, "more records are acknowledged", func() bool { return len(now()) >= goal })
	return now()
}

// wantRecords checks that each record is at its offset, and that the file holds whole records only.
func wantRecords(t *testing.T, content []byte, records map[string]int64) {
	t.Helper()
	for record, offset := range records {
		if offset > int64(len(content)) || !bytes.HasPrefix(content[offset:], []byte(record)) {
			t.Fatalf("record %.10q is not at offset %d of %d", record, offset, len(content))
		}
	}
	for line := range bytes.Lines(content) {
		if fields := bytes.Fields(bytes.TrimLeft(line, "\x00")); len(fields) != 3 || len(fields[2]) != 500 || line[len(line)-1] != '\n' {
			t.Fatalf("a torn record: %q", line)
		}
	}
}

func TestSnapshotUnderAppendsIsCompleteAndNeverChanges(t *testing.T) {
	c := start(t, master.Config{}, 3)
	p := produce(t, c.Client, "/logs/q", 4)
	var contents [][]byte
	for i := range 6 {
		before := p.more(t, 30)
		must(t, c.Snapshot(t.Context(), "/logs", fmt.Sprint("/snap", i)))
		contents = append(contents, get(t, c.Client, fmt.Sprintf("/snap%d/q", i)))
		wantRecords(t, contents[i], before)
	}
	p.more(t, 30)
	p.stop()
	wantRecords(t, get(t, c.Client, "/logs/q"), p.acknowledged)
	for i, content := range contents {
		wantFile(t, c.Client, fmt.Sprintf("/snap%d/q", i), content)
	}
}

func TestSnapshotsShareChunksUntilWritten(t *testing.T) {
	c, ctx := start(t, master.Config{DeadAfter: brisk}, 3), t.Context()
	original := noise(1, 3*mib)
	put(t, c.Client, "/a", original)
	must(t, c.Snapshot(ctx, "/a", "/b"))
	must(t, c.Snapshot(ctx, "/b", "/c"))
	c.awaitHealthy()
	c.awaitStored(3 * 3)
	if usage, err := c.Usage(ctx, "/"); err != nil || usage != (gfs.Usage{Files: 3, Dirs: 1, Bytes: 9 * mib, StoredBytes: 9 * mib}) {
		t.Fatal(usage, err)
	}

	want := map[string][]byte{"/c": original}
	for i, path := range []string{"/a", "/b"} {
		_, err := open(t, c.Client, path).WriteAt([]byte(path), mib+int64(i))
		must(t, err)
		want[path] = slices.Concat(original[:mib+i], []byte(path), original[mib+i+2:])
	}
	c.awaitStored(5 * 3)
	for _, path := range []string{"/a", "/c", "/b"} {
		for path, content := range want {
			wantFile(t, c.Client, path, content)
		}
		must(t, c.Purge(ctx, path))
		delete(want, path)
	}
	c.awaitStored(0)
}

func TestSnapshotIntoItselfIsFinite(t *testing.T) {
	c := start(t, master.Config{}, 1)
	put(t, c.Client, "/d/f", []byte("x"))
	must(t, c.Snapshot(t.Context(), "/d", "/d/s"))
	must(t, c.Snapshot(t.Context(), "/", "/all"))
	want := "/all /all/d /all/d/f /all/d/s /all/d/s/f"
	if got := strings.Join(paths(t, c.Walk(t.Context(), "/all")), " "); got != want {
		t.Fatalf("got %s, want %s", got, want)
	}
}

func TestReaderWithOldLocationsNeverSeesTheOtherSide(t *testing.T) {
	c := start(t, master.Config{}, 3)
	put(t, c.Client, "/a", []byte("original"))
	reader, got := open(t, c.Client, "/a"), make([]byte, 8)
	_, err := reader.ReadAt(got, 0)
	must(t, err)
	must(t, c.Snapshot(t.Context(), "/a", "/b"))
	c.append(open(t, c.Client, "/a"), "which leaves the old chunk to /b alone")
	_, err = open(t, c.Client, "/b").WriteAt([]byte("only /b!"), 0)
	must(t, err)
	_, err = reader.ReadAt(got, 0)
	must(t, err)
	wantBytes(t, got, []byte("original"))
}
