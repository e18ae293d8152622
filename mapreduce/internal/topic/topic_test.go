package topic

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/gfstest"
)

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func segment(dir string, n int) string { return fmt.Sprintf("%s/%012d.seg", dir, n) }

// store makes a directory that has a segment with each content.
func store(t *testing.T, client *gfs.Client, dir string, contents ...string) *gfs.FileInfo {
	for i, content := range contents {
		w := must(client.Create(t.Context(), segment(dir, i)))
		must(io.WriteString(w, content))
		check(w.Close())
	}
	return must(client.Stat(t.Context(), dir))
}

func read(f *File, offset, length int64) string {
	section := f.Section(offset, length)
	defer section.Close()
	return string(must(io.ReadAll(section)))
}

func TestCopy(t *testing.T) {
	t.Parallel()
	client, ctx := gfstest.Start(t, gfstest.Config{Chunkservers: 1, ChunkSize: 1 << 20}).Client(), t.Context()

	t.Run("every range of it reads as in one file", func(t *testing.T) {
		check(Copy(ctx, client, store(t, client, "/ranges", "", "ab", "", "c", "def", ""), "/ranges-copy"))
		f := must(Open(ctx, client, "/ranges-copy", nil))
		const whole = "abcdef"
		for start := range len(whole) + 1 {
			for end := start; end <= len(whole)+1; end++ {
				if got := read(f, int64(start), int64(end-start)); got != whole[start:min(end, len(whole))] {
					t.Errorf("bytes %d to %d are %q", start, end, got)
				}
			}
		}
		if name, start := f.SegmentAt(2); name != "000000000003.seg" || start != 2 {
			t.Errorf("byte 2 is in %s, which starts at %d", name, start)
		}
	})

	t.Run("its chunks cover holes too", func(t *testing.T) {
		info := store(t, client, "/holes", "ab", "", "c")
		file := must(client.Open(ctx, segment("/holes", 1)))
		defer file.Close()
		must(file.WriteAt([]byte("x"), 1<<20))
		must(file.WriteAt([]byte("y"), 2<<20))
		check(Copy(ctx, client, info, "/holes-copy"))
		var got [][3]int64
		for _, c := range must(must(Open(ctx, client, "/holes-copy", nil)).Chunks()) {
			got = append(got, [3]int64{c.Offset, c.Length, int64(len(c.Replicas))})
		}
		if want := [][3]int64{{0, 2, 1}, {2, 2 << 20, 1}, {2<<20 + 2, 1, 1}, {2<<20 + 3, 1, 1}}; !slices.Equal(got, want) {
			t.Errorf("the chunks are %v, want %v", got, want)
		}
	})

	t.Run("a gap is an error", func(t *testing.T) {
		info := store(t, client, "/gap", "a", "b", "c")
		check(client.Purge(ctx, segment("/gap", 1)))
		if err := Copy(ctx, client, info, "/gap-copy"); err == nil || !strings.Contains(err.Error(), "000000000001.seg is missing") {
			t.Errorf("the error is %v", err)
		}
	})

	t.Run("so is the loss of the open segment", func(t *testing.T) {
		store(t, client, "/headless", "a")
		var roll gfs.Transaction
		roll.SetAttribute("/headless", gfs.OpenFileAttribute, "000000000001.seg")
		check(client.Transact(ctx, &roll))
		err := Copy(ctx, client, must(client.Stat(ctx, "/headless")), "/headless-copy")
		if err == nil || !strings.Contains(err.Error(), "newest segment is missing") {
			t.Errorf("the error is %v", err)
		}
	})

	// Each change comes when the oldest and the newest segment are copied, and the two between are not.
	for name, test := range map[string]struct {
		change func(dir string)
		want   string // empty if the copy must fail
	}{
		"rolls": {func(dir string) { check(must(client.OpenOrCreate(ctx, segment(dir, 4))).Close()) }, "abcd"},
		"expires": {func(dir string) {
			check(errors.Join(client.Purge(ctx, segment(dir, 0)), client.Purge(ctx, segment(dir, 1))))
		}, "cd"},
		"loses": {func(dir string) { check(client.Purge(ctx, segment(dir, 1))) }, ""},
		"is replaced": {func(dir string) {
			check(client.Purge(ctx, dir))
			store(t, client, dir, "A", "B", "C", "D")
		}, ""},
	} {
		t.Run("of a topic that "+name, func(t *testing.T) {
			dir := "/" + name
			c := copier{client, store(t, client, dir, "a", "b", "c", "d"), dir + "-copy"}
			check(client.Mkdir(ctx, c.to))
			segments := must(c.copyNewest(ctx))
			check(c.copy(ctx, segments[0]))
			test.change(dir)
			gone := append([]bool{false}, must(c.copyOlder(ctx, segments[1:3]))...)
			err := c.finish(ctx, segments, gone)
			if test.want == "" {
				if !errors.Is(err, gfs.ErrChanged) {
					t.Errorf("the error is %v", err)
				}
				return
			}
			check(err)
			if got := read(must(Open(ctx, client, c.to, nil)), 0, 10); got != test.want {
				t.Errorf("the copy has %q, want %q", got, test.want)
			}
		})
	}
}
