//go:build upgrade

package upgrade

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// commands are the executable that a workload writes with, and the one that it reads with.
type commands struct {
	*site
	writer, reader string
}

func noise(seed, size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(seed), byte(seed >> 8), byte(seed >> 16)}).Read(data) // it cannot fail
	return data
}

// files puts files that are tiny, of a few blocks, and of two chunks, and reads an older one back too.
type files struct {
	commands
	home   string
	rounds int
}

func (f *files) path(n int) string { return fmt.Sprint(f.home, "/", n) }

func (f *files) content(n int) []byte { return noise(n, []int{200, 150_000, chunkSize + 1}[n%3]+n) }

func (f *files) round(n int) error {
	if err := f.feed(f.content(n), f.writer, "put", "-", f.path(n)); err != nil {
		return err
	}
	f.rounds = n
	older := (n + 1) / 2
	return f.expect(slices.Concat(f.content(older), f.content(n)), f.reader, "cat", f.path(older), f.path(n))
}

func (f *files) check() error {
	var want []byte
	args := []string{"cat"}
	for n := 1; n <= f.rounds; n++ {
		want, args = append(want, f.content(n)...), append(args, f.path(n))
	}
	return f.expect(want, f.reader, args...)
}

// trees puts a small tree, and takes it through the changes of the namespace, one in each round.
type trees struct {
	commands
	home string
	kept []string // the names of the trees in home
}

var leaves = []string{"a", "sub/b", "sub/c"}

func (w *trees) round(n int) error {
	name := fmt.Sprintf("%04d", (n-1)/5)
	path := w.home + "/" + name
	switch n % 5 {
	case 1:
		w.kept = append(w.kept, name+"-new")
		return w.put(name, path+"-new")
	case 2:
		w.kept[len(w.kept)-1] = name
		return w.do(w.writer, "mv", path+"-new", path)
	case 3:
		w.kept = w.kept[:len(w.kept)-1]
		return w.do(w.writer, "rm", "-r", path)
	case 4:
		w.kept = append(w.kept, name)
		return w.do(w.reader, "undelete", path)
	default:
		return w.check()
	}
}

// put gives each file of the tree a line that names it.
func (w *trees) put(name, path string) error {
	local, err := os.MkdirTemp(w.dir, "tree-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(local)
	err = os.Mkdir(filepath.Join(local, "sub"), 0o777)
	for _, leaf := range leaves {
		err = errors.Join(err, os.WriteFile(filepath.Join(local, leaf), fmt.Appendln(nil, name, leaf), 0o666))
	}
	if err != nil {
		return err
	}
	return w.do(w.writer, "put", "-r", local, path)
}

// check also fails at anything that a put has left beside the trees.
func (w *trees) check() error {
	var listing, content []byte
	args := []string{"cat"}
	for _, name := range w.kept {
		listing = fmt.Appendln(listing, name)
		for _, leaf := range leaves {
			content = fmt.Appendln(content, strings.TrimSuffix(name, "-new"), leaf)
			args = append(args, w.home+"/"+name+"/"+leaf)
		}
	}
	if err := w.expect(listing, w.reader, "ls", w.home); err != nil || w.kept == nil {
		return err
	}
	return w.expect(content, w.reader, args...)
}
