package gfs_test

import (
	"bytes"
	"errors"
	"io"
	"iter"
	"math/rand/v2"
	"testing"

	"github.com/gfskit/gfskit/gfs"
)

const (
	kib = 1 << 10
	mib = 1 << 20 // also the size of a chunk in these tests
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t testing.TB, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got error %v, want %v", err, want)
	}
}

func noise(seed uint64, size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(seed), byte(seed >> 8), byte(seed >> 16)}).Read(data)
	return data
}

func tryPut(t testing.TB, c *gfs.Client, path string, data []byte, options ...gfs.CreateOption) error {
	w, err := c.Create(t.Context(), path, options...)
	if err != nil {
		return err
	}
	_, err = w.Write(data)
	return errors.Join(err, w.Close())
}

func put(t testing.TB, c *gfs.Client, path string, data []byte, options ...gfs.CreateOption) {
	t.Helper()
	must(t, tryPut(t, c, path, data, options...))
}

func open(t testing.TB, c *gfs.Client, path string) *gfs.File {
	t.Helper()
	f, err := c.OpenOrCreate(t.Context(), path)
	must(t, err)
	t.Cleanup(func() { f.Close() })
	return f
}

func tryGet(t testing.TB, c *gfs.Client, path string) ([]byte, error) {
	f, err := c.Open(t.Context(), path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	var content bytes.Buffer
	_, err = io.Copy(&content, f)
	return content.Bytes(), err
}

func get(t testing.TB, c *gfs.Client, path string) []byte {
	t.Helper()
	data, err := tryGet(t, c, path)
	must(t, err)
	return data
}

func wantBytes(t testing.TB, got, want []byte) {
	t.Helper()
	if bytes.Equal(got, want) {
		return
	}
	at := 0
	for at < min(len(got), len(want)) && got[at] == want[at] {
		at++
	}
	t.Fatalf("got %d bytes, want %d; they differ from byte %d", len(got), len(want), at)
}

func wantFile(t testing.TB, c *gfs.Client, path string, want []byte) {
	t.Helper()
	wantBytes(t, get(t, c, path), want)
}

func paths(t testing.TB, infos iter.Seq2[*gfs.FileInfo, error]) (all []string) {
	t.Helper()
	for info, err := range infos {
		must(t, err)
		all = append(all, info.Path())
	}
	return all
}
