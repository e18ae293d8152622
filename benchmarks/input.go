package main

import (
	"bytes"
	"compress/gzip"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"

	"github.com/gfskit/gfskit/internal/testcluster"
)

// An input is a local file, with the digest that copies of it must have.
type input struct {
	path   string
	digest []byte
}

// randomInput writes bytes that no layer can compress.
func (l *lab) randomInput() (input, error) {
	return writeInput(l.path("random"), rand.NewChaCha8([32]byte{}), int64(l.size))
}

// textInput writes the text, repeated or cut to the given size.
func (l *lab) textInput(size int64) (input, error) {
	text, err := readText(l.text)
	if err != nil {
		return input{}, fmt.Errorf("%w; install Debian's dict-gcide, or name a text with --text", err)
	}
	copies := make([]io.Reader, size/int64(len(text))+1)
	for i := range copies {
		copies[i] = bytes.NewReader(text)
	}
	return writeInput(l.path("text"), io.MultiReader(copies...), size)
}

func readText(name string) ([]byte, error) {
	text, err := os.ReadFile(name)
	if err != nil {
		return nil, err
	}
	if compressed, notGzip := gzip.NewReader(bytes.NewReader(text)); notGzip == nil {
		text, err = io.ReadAll(compressed)
	}
	if err == nil && len(text) == 0 {
		err = fmt.Errorf("%s is empty", name)
	}
	return text, err
}

func writeInput(name string, content io.Reader, size int64) (input, error) {
	f, err := os.Create(name)
	if err != nil {
		return input{}, err
	}
	hash := sha256.New()
	_, err = io.CopyN(io.MultiWriter(f, hash), content, size)
	return input{name, hash.Sum(nil)}, errors.Join(err, f.Close())
}

// checkLocal verifies that a local file is a copy of the input.
func (in input) checkLocal(name string) error {
	return in.check(name, func(w io.Writer) error { return readLocal(name, w) })
}

func readLocal(name string, w io.Writer) error {
	f, err := os.Open(name)
	if err != nil {
		return err
	}
	defer f.Close()
	_, err = io.Copy(w, f)
	return err
}

// checkStored verifies that 'gfs get' of a path gives a copy of the input.
func (in input) checkStored(ctx context.Context, cluster *testcluster.Cluster, path string) error {
	return in.check(path, func(w io.Writer) error {
		cmd := cluster.Command(ctx, "get", path, "-")
		cmd.Stdout = w
		_, err := testcluster.Output(cmd)
		return err
	})
}

// checkIn verifies that another file system gives a copy of the input.
func (in input) checkIn(ctx context.Context, files fileSystem, path string) error {
	return in.check(path, func(w io.Writer) error { return files.Get(ctx, path, w) })
}

func (in input) check(name string, read func(io.Writer) error) error {
	hash := sha256.New()
	if err := read(hash); err != nil {
		return err
	}
	if !bytes.Equal(hash.Sum(nil), in.digest) {
		return fmt.Errorf("%s differs from %s", name, in.path)
	}
	return nil
}
