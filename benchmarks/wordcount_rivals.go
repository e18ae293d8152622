package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"maps"
	"os"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/gfskit/gfskit/benchmarks/internal/rivals"
)

// wordCounts judges the other systems, which are spared sorting their counts.
type wordCounts map[string]int64

func parseCounts(text []byte) (wordCounts, error) {
	counts := wordCounts{}
	for line := range strings.Lines(string(text)) {
		word, digits, _ := strings.Cut(strings.TrimSuffix(line, "\n"), "\t")
		count, err := strconv.ParseInt(digits, 10, 64)
		if err != nil || counts[word] > 0 {
			return nil, fmt.Errorf("%q is not the one count of a word", line)
		}
		counts[word] = count
	}
	return counts, nil
}

func (want wordCounts) check(read func(io.Writer) error) error {
	var text bytes.Buffer
	if err := read(&text); err != nil {
		return err
	}
	got, err := parseCounts(text.Bytes())
	if err == nil && !maps.Equal(got, want) {
		err = fmt.Errorf("its counts (%d words) differ from the independent ones (%d words)", len(got), len(want))
	}
	return err
}

func (l *lab) enterHadoopCount(ctx context.Context, c *contest, in input, want wordCounts) error {
	return l.enterHadoop(ctx, c, 5, in, (*rivals.HDFS).CountWords, want.check)
}

func (l *lab) enterSparkCount(ctx context.Context, c *contest, in input, want wordCounts, minRatio float64) error {
	return l.enterSpark(ctx, c, minRatio, in, (*rivals.Spark).CountWords, want.check)
}

// DuckDB refuses text that is not UTF-8, so it gets a copy that is ASCII.
func (l *lab) enterDuckDBCount(c *contest, in input, original wordCounts) error {
	return l.enter(c, "duckdb", contestant{name: "DuckDB, on a local file"}, func(rival *contestant) error {
		want := wordCounts{}
		for word, count := range original {
			want[string(toASCII([]byte(word)))] += count
		}
		text, err := os.Open(in.path)
		if err != nil {
			return err
		}
		defer text.Close()
		ascii, err := writeInput(l.path("ascii"), asciiReader{text}, int64(l.size))

		var got bytes.Buffer
		rival.run = func(ctx context.Context) error { return rivals.DuckDBCountWords(ctx, ascii.path, &got) }
		rival.check = func(context.Context) error {
			return want.check(func(w io.Writer) error { _, err := got.WriteTo(w); return err })
		}
		return err
	})
}

type asciiReader struct{ io.Reader }

func (r asciiReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	toASCII(p[:n])
	return n, err
}

func toASCII(text []byte) []byte {
	for i, b := range text {
		if b >= utf8.RuneSelf {
			text[i] = '?'
		}
	}
	return text
}
