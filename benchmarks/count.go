package main

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/internal/bytesize"
)

// This file is the word count that a Go programmer would write for one machine.
// It shares no code with the job, so it is the judge of its output too.

// A tally points to its counts: assigning to a map would allocate the key each time.
type tally map[string]*int64

var isSpace = [256]bool{' ': true, '\t': true, '\n': true, '\v': true, '\f': true, '\r': true}

// countPeer prints the counts of a file, each half of which one goroutine reads.
func countPeer(args []string) error {
	f, err := os.Open(args[0])
	if err != nil {
		return err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return err
	}
	return countWords(io.NewSectionReader(f, 0, info.Size()), os.Stdout)
}

func countWords(text *io.SectionReader, out io.Writer) error {
	middle := text.Size() / 2
	for b := make([]byte, 1); middle < text.Size(); middle++ {
		if _, err := text.ReadAt(b, middle); err != nil {
			return err
		}
		if isSpace[b[0]] {
			break
		}
	}
	first, second := tally{}, tally{}
	var group errgroup.Group
	group.Go(func() error { return first.read(io.NewSectionReader(text, 0, middle)) })
	group.Go(func() error { return second.read(io.NewSectionReader(text, middle, text.Size()-middle)) })
	if err := group.Wait(); err != nil {
		return err
	}
	for word, n := range second {
		first.add([]byte(word), *n)
	}
	return first.print(out)
}

func (t tally) read(r io.Reader) error {
	block, kept := make([]byte, bytesize.MiB), 0 // block[:kept] is an unfinished word
	for kept < len(block) {
		n, err := r.Read(block[kept:])
		data, start := block[:kept+n], 0
		for i, b := range data {
			if isSpace[b] {
				if i > start {
					t.add(data[start:i], 1)
				}
				start = i + 1
			}
		}
		kept = copy(block, data[start:])
		if errors.Is(err, io.EOF) {
			if kept > 0 {
				t.add(block[:kept], 1)
			}
			return nil
		}
		if err != nil {
			return err
		}
	}
	return errors.New("the text has a word of 1MiB or more")
}

func (t tally) add(word []byte, n int64) {
	count := t[string(word)]
	if count == nil {
		count = new(int64)
		t[string(word)] = count
	}
	*count += n
}

func (t tally) print(out io.Writer) error {
	type line struct {
		word  string
		count int64
	}
	lines := make([]line, 0, len(t))
	for word, count := range t {
		lines = append(lines, line{word, *count})
	}
	slices.SortFunc(lines, func(a, b line) int {
		return cmp.Or(cmp.Compare(b.count, a.count), strings.Compare(a.word, b.word))
	})
	w := bufio.NewWriter(out)
	for _, l := range lines {
		fmt.Fprintf(w, "%s\t%d\n", l.word, l.count)
	}
	return w.Flush()
}
