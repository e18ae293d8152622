package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
)

var cumulativeRow = row{name: "cumulative", prepare: prepareCumulative}

// prepareCumulative adds a hundredth of the text before each cumulative run. A full run counts all that is there.
func prepareCumulative(ctx context.Context, l *lab) (*contest, error) {
	t, err := l.tableLab(ctx)
	if err != nil {
		return nil, err
	}
	in, want, err := l.countedText(ctx, int64(l.size))
	if err != nil {
		return nil, err
	}
	if _, err := t.cluster.Run(ctx, "put", in.path, "/text/0"); err != nil {
		return nil, err
	}
	piece, pieceCounts, err := l.countedText(ctx, int64(l.size)/100)
	if err != nil {
		return nil, err
	}
	text, err := os.ReadFile(piece.path)
	if err != nil {
		return nil, err
	}

	cumulative := t.wordcount("gfs run wordcount --raw --cumulative, with 1% new", "--cumulative", "/counts", want)
	pieces := 0
	cumulative.setUp = func(ctx context.Context) error {
		pieces++
		for word, count := range pieceCounts {
			want[word] += count
		}
		return putFile(ctx, t.client, fmt.Sprint("/text/", pieces), text)
	}
	full := t.wordcount("a full run", "--overwrite", "/full", want)
	note := func() string { return fmt.Sprintf("the state has %d words", len(want)) }
	return &contest{gfs: cumulative, rivals: []contestant{full.toBeat(5)}, note: note}, errors.Join(cumulative.run(ctx), cumulative.check(ctx))
}

// countedText is textInput with its counts. Each call replaces the file of the one before.
func (l *lab) countedText(ctx context.Context, size int64) (input, wordCounts, error) {
	in, err := l.textInput(size)
	if err != nil {
		return input{}, nil, err
	}
	printed, err := runPeer(ctx, "count", in.path)
	if err != nil {
		return input{}, nil, err
	}
	counts, err := parseCounts(printed)
	return in, counts, err
}

func (t *tableLab) wordcount(name, mode, output string, want wordCounts) contestant {
	return contestant{
		name: name,
		run: func(ctx context.Context) error {
			_, err := t.cluster.Run(ctx, "run", "wordcount", "--raw", "gfs:/text", mode, "--output", "gfs:"+output)
			return err
		},
		check: func(ctx context.Context) error {
			return want.check(func(w io.Writer) error {
				return eachPart(t.client.FS(ctx), output, func(_ string, content []byte) error {
					_, err := w.Write(content)
					return err
				})
			})
		},
	}
}
