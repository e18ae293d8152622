// Package wordcount is the job behind `gfs run wordcount`. It counts words, then
// ranks them: most frequent first, ties in byte order.
package wordcount

import (
	"iter"
	"strconv"

	"github.com/gfskit/gfskit/mapreduce"
)

// Params are the job's settings.
type Params struct {
	// Raw makes a word a run of bytes between ASCII whitespace, unchanged.
	// Otherwise it is a run of letters, marks and digits, with apostrophes inside
	// it, in lower case and NFC. Invisible characters and a terminal's escapes are left out.
	Raw bool
	// Top, if positive, keeps only that many words.
	Top int
}

// New returns the job. It reads *params when it is run.
func New(params *Params) mapreduce.Program {
	return mapreduce.WithParams("wordcount", params, func(p Params) mapreduce.Program { return p.Job(mapreduce.WriteLines()) })
}

// Job is like [New] within a [mapreduce.WithParams] of your own. It gives output a word, a tab and a count as each line.
func (p Params) Job(output mapreduce.Output[string]) mapreduce.Program {
	return ranking(counting(p.Raw), p.Top, output)
}

// A tally sorts into its rank, since a struct sorts by its fields in order.
type tally struct {
	MinusCount int64
	Word       string
}

func counting(raw bool) mapreduce.Input[tally] {
	input, cut := mapreduce.ReadLines(), cutWord
	if raw {
		input, cut = mapreduce.ReadRawLines(), cutRawWord
	}
	return mapreduce.ResultOf(&mapreduce.Job[string, string, int64, tally]{
		Input: input,
		Map: func(_ *mapreduce.Task, line string, emit func(string, int64)) error {
			if !raw {
				line = visible(line)
			}
			for word, rest := cut(line); word != ""; word, rest = cut(rest) {
				emit(word, 1)
			}
			return nil
		},
		Combine: func(a, b int64) int64 { return a + b },
		Reduce: func(t *mapreduce.Task, word string, counts iter.Seq[int64], emit func(tally)) error {
			if !raw {
				warnOfClause(t, word)
			}
			var total int64
			for n := range counts {
				total += n
			}
			emit(tally{-total, word})
			return nil
		},
	})
}

// warnOfClause is for Reduce, which sees each word only once.
func warnOfClause(t *mapreduce.Task, word string) {
	if script := unspacedScript(word); script != "" {
		t.Warn("some text is in " + script + ", which has no spaces between words, so each clause counts as one word; cut it into words first")
	}
}

func ranking(tallies mapreduce.Input[tally], top int, output mapreduce.Output[string]) mapreduce.Program {
	return &mapreduce.Job[tally, tally, struct{}, string]{
		Input: tallies,
		Map: func(_ *mapreduce.Task, t tally, emit func(tally, struct{})) error {
			emit(t, struct{}{})
			return nil
		},
		Reduce: func(_ *mapreduce.Task, t tally, _ iter.Seq[struct{}], emit func(string)) error {
			emit(t.Word + "\t" + strconv.FormatInt(-t.MinusCount, 10))
			return nil
		},
		Ordered: true,
		Limit:   top,
		Output:  output,
	}
}
