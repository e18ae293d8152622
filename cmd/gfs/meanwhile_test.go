package main

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"testing/fstest"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/gfstest"
	"github.com/gfskit/gfskit/internal/progress"
)

// These tests change files at a chosen moment while a command works on them.

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// versions is a cluster whose /o and /next have the same names, with "old" and "new" in them.
type versions struct {
	*gfstest.Cluster
	t *testing.T
}

const parts = parallelFiles + 4

func nthPart(i int) string { return fmt.Sprintf("part-%02d", i) }

func startVersions(t *testing.T) versions {
	v := versions{gfstest.Start(t, gfstest.Config{Chunkservers: 1}), t}
	files := fstest.MapFS{".mapreduce/part-00": {}}
	for i := range parts {
		files["o/"+nthPart(i)] = &fstest.MapFile{Data: []byte("old")}
		files["next/"+nthPart(i)] = &fstest.MapFile{Data: []byte("new")}
	}
	must(t, v.Client().PutFS(t.Context(), "/", files))
	return v
}

func (v versions) replace() {
	if err := v.Client().Replace(v.t.Context(), "/next", "/o"); err != nil {
		v.t.Error(err)
	}
}

// run returns the exit status, and all that was printed. It calls meanwhile before the first of that.
func (v versions) run(meanwhile func(), args ...string) (int, string) {
	out := &hookedWriter{hook: sync.OnceFunc(meanwhile)}
	root := newRootCommand()
	root.SetArgs(append(args, "--master", v.MasterAddr()))
	root.SetIn(strings.NewReader("input\n"))
	root.SetOut(out)
	root.SetErr(out)
	status := execute(v.t.Context(), root)
	return status, out.text.String()
}

type hookedWriter struct {
	text bytes.Buffer
	hook func()
}

func (w *hookedWriter) Write(p []byte) (int, error) {
	w.hook()
	return w.text.Write(p)
}

func TestCatPrintsOneVersion(t *testing.T) {
	v := startVersions(t)
	if status, out := v.run(v.replace, "cat", "/o/part-0*", "/o/part-1*"); status != 0 || out != strings.Repeat("old", parts) {
		t.Fatalf("exit status %d: %s", status, out)
	}
}

func TestRmSparesWhatTookAMatchesPlace(t *testing.T) {
	v := startVersions(t)
	// The warning about /.mapreduce comes between matching and removing.
	if status, out := v.run(v.replace, "rm", "/{.m*,o}/part-*"); status != 1 || !strings.Contains(out, "/o/part-00 changed meanwhile") {
		t.Fatalf("exit status %d: %s", status, out)
	}
	if usage, err := v.Client().Usage(t.Context(), "/o"); err != nil || usage.Files != parts {
		t.Fatalf("left %+v, %v", usage, err)
	}
}

func TestChmodFailsIfItsTreeIsReplaced(t *testing.T) {
	v := startVersions(t)
	if status, out := v.run(v.replace, "chmod", "-R", "777", "/"); status != 1 || !strings.Contains(out, "/.mapreduce alone") {
		t.Fatalf("exit status %d: %s", status, out)
	}
}

func TestGetCopiesOneVersion(t *testing.T) {
	v, local := startVersions(t), t.TempDir()
	// Pipes hold up all the copies that run at once, and more, until they are read.
	for i := range parts - 1 {
		must(t, syscall.Mkfifo(filepath.Join(local, nthPart(i)), 0o600))
	}
	status := make(chan int)
	go func() {
		code, _ := v.run(func() {}, "get", "-r", "-f", "/o", local)
		status <- code
	}()
	for i := range parts {
		if i == 1 {
			v.replace()
		}
		if i == parts-1 && <-status != 0 {
			t.Fatal("get failed")
		}
		if data, err := os.ReadFile(filepath.Join(local, nthPart(i))); err != nil || string(data) != "old" {
			t.Errorf("part %d has %q, %v", i, data, err)
		}
	}
}

func TestPutFailsIfTheLocalTreeIsReplaced(t *testing.T) {
	v, local := startVersions(t), t.TempDir()
	at := func(name string) string { return filepath.Join(local, name) }
	must(t, os.CopyFS(local, fstest.MapFS{"z/f": {}, "next/f": {}}))
	args := []string{"put", "-r", at("z")}
	for i := range parts {
		must(t, syscall.Mkfifo(at(nthPart(i)), 0o600))
		args = append(args, at(nthPart(i)))
	}
	go func() {
		for i := range parts {
			_ = os.WriteFile(at(nthPart(i)), nil, 0) // a failure would show as success below
			if i == 0 {
				_, _ = os.Rename(at("z"), at("gone")), os.Rename(at("next"), at("z"))
			}
		}
	}()
	if status, out := v.run(func() {}, append(args, "/in")...); status != 1 || !strings.Contains(out, "z/f: changed meanwhile") {
		t.Fatalf("exit status %d: %s", status, out)
	}
}

func TestFollowingEndsWhenTheFileBecomesFinal(t *testing.T) {
	v := startVersions(t)
	if status, out := v.run(func() {}, "append", "/q"); status != 0 {
		t.Fatal(out)
	}
	var final gfs.Transaction
	final.MakeFinal("/q")
	var err error
	status, out := v.run(func() { err = v.Client().Transact(t.Context(), &final) }, "records", "--follow", "/q")
	if err != nil || status != 0 || out != "input\n" {
		t.Fatalf("exit status %d: %s (%v)", status, out, err)
	}
}

func TestGetSyncsAFileBeforeItsNameAndThatAfter(t *testing.T) {
	v, local := startVersions(t), t.TempDir()
	name := filepath.Join(local, "f")
	var synced []string
	d := &download{force: true, client: v.Client(), display: progress.New(io.Discard)}
	d.local.sync = func(f *os.File) error {
		content, _ := os.ReadFile(f.Name()) // a directory has none
		visible, _ := os.ReadFile(name)
		synced = append(synced, fmt.Sprintf("%q while f has %q", content, visible))
		return f.Sync()
	}
	get := func(path string) error {
		info, err := v.Client().Stat(t.Context(), path)
		must(t, err)
		return d.run(t.Context(), info, name)
	}
	must(t, get("/o/part-00"))
	must(t, get("/next/part-00"))
	want := []string{`"old" while f has ""`, `"" while f has "old"`, `"new" while f has "old"`, `"" while f has "new"`}
	if !slices.Equal(synced, want) {
		t.Fatalf("synced %q", synced)
	}

	d.local.sync = func(*os.File) error { return syscall.EIO }
	err := get("/o/part-00")
	if data, _ := os.ReadFile(name); err == nil || string(data) != "new" {
		t.Fatalf("a failed sync gave %v, and left %q", err, data)
	}
}
