package mapreduce_test

import (
	"fmt"
	"iter"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/gfskit/gfskit/mapreduce"
)

// A ledger configures a job that gathers the entries of each account, from lines "ACCOUNT ENTRY".
type ledger struct {
	Ordered, Custom, Chained, Joined, Sides bool
	// Limit keeps accounts with an even number of entries, so each run stops at another key.
	Limit int
	// Lazy does not range over the values that follow an account with an odd number of entries.
	Lazy bool
}

func ledgerJob(l *ledger) mapreduce.Program { return mapreduce.WithParams("ledger", l, ledger.job) }

func (l ledger) job() mapreduce.Program {
	lines, accounts := mapreduce.NewSideOutput("lines", mapreduce.WriteLines()), mapreduce.NewSideOutput("accounts", mapreduce.WriteLines())
	enter := func(t *mapreduce.Task, line string, emit func(string, []string)) error {
		account, entry, _ := strings.Cut(line, " ")
		emit(account, []string{entry})
		if l.Sides {
			lines.Write(t, line)
		}
		return nil
	}
	odd := false
	job := &mapreduce.Job[string, string, []string, string]{
		Input: mapreduce.ReadLines(), Map: enter, Output: mapreduce.WriteLines(), Ordered: l.Ordered, Limit: l.Limit,
		Combine: func(a, b []string) []string { return append(a, b...) },
		Reduce: func(t *mapreduce.Task, account string, values iter.Seq[[]string], emit func(string)) error {
			if l.Lazy && odd {
				odd = false
				return nil
			}
			var entries []string
			for value := range values {
				entries = append(entries, value...)
				clear(value) // which must not reach the state
			}
			slices.Sort(entries)
			odd = len(entries)%2 == 1
			if l.Limit == 0 || !odd {
				emit(fmt.Sprint(len(entries), " ", account, entries))
			}
			if l.Sides {
				accounts.Write(t, fmt.Sprint(account, " ", len(entries)))
			}
			return nil
		},
	}
	if l.Custom {
		job.Partition = func(account string, partitions int) int { return int(account[len(account)-1]) % partitions }
	}
	if l.Joined {
		job.Joins = []mapreduce.Join[string, []string]{mapreduce.JoinWith("more", mapreduce.ReadLines(), enter)}
	}
	if l.Sides {
		job.SideOutputs = []mapreduce.SideOutput{lines, accounts}
	}
	if l.Chained {
		return histogram(mapreduce.ResultOf(job))
	}
	return job
}

// histogram counts lines by their first word. Its Combine must not get a state of its own.
func histogram(input mapreduce.Input[string]) mapreduce.Program {
	return &mapreduce.Job[string, string, int, string]{
		Input: input, Ordered: true, Output: mapreduce.WriteLines(),
		Map: func(_ *mapreduce.Task, line string, emit func(string, int)) error {
			emit(strings.Fields(line)[0], 1)
			return nil
		},
		Combine: func(a, b int) int { return a + b },
		Reduce:  printValues[string, int],
	}
}

func printValues[K, V any](_ *mapreduce.Task, key K, values iter.Seq[V], emit func(string)) error {
	emit(fmt.Sprint(key, " ", slices.Collect(values)))
	return nil
}

// constant emits one key and one value for each line. Only their types matter.
func constant[K comparable, V any](name string, value V) *mapreduce.Job[string, K, V, string] {
	return &mapreduce.Job[string, K, V, string]{
		Name: name, Input: mapreduce.ReadLines(), Output: mapreduce.WriteLines(),
		Map: func(_ *mapreduce.Task, _ string, emit func(K, V)) error {
			emit(*new(K), value)
			return nil
		},
		Combine: func(a, _ V) V { return a },
		Reduce:  func(*mapreduce.Task, K, iter.Seq[V], func(string)) error { return nil },
	}
}

type extremes struct{ Least, Most int }

var (
	typed = constant[string]("typed", extremes{})
	// sketch has a value of a fixed size, which is too large for a map task to fold.
	sketch = constant[string]("sketch", make([]byte, 600<<10))
)

// A trait has every kind that a codec has.
type (
	traitKey struct {
		Word   string
		Length int
	}
	trait struct {
		Count   uint32
		Debt    int64
		Weight  float64
		Long    bool
		First   time.Time
		Ends    [2]byte
		Letters map[string]int
		Parts   []string
		Absent  *int
		Present *string
		Raw     []byte
	}
)

var traits = &mapreduce.Job[string, traitKey, trait, string]{
	Name: "traits", Input: mapreduce.ReadRawLines(), Output: mapreduce.WriteLines(),
	Map: func(_ *mapreduce.Task, word string, emit func(traitKey, trait)) error {
		n := len(word)
		emit(traitKey{word, n}, trait{
			Count: 1, Debt: -300, Weight: -1.5, Long: n > 3, First: time.Unix(int64(n)*86400, 5), Ends: [2]byte{word[0], word[n-1]},
			Letters: map[string]int{word[:1]: 1}, Parts: []string{word[1:]}, Present: &word, Raw: []byte(word),
		})
		return nil
	},
	Combine: func(a, b trait) trait {
		a.Count, a.Debt, a.Weight, a.Parts = a.Count+b.Count, a.Debt+b.Debt, a.Weight+b.Weight, append(a.Parts, b.Parts...)
		maps.Copy(a.Letters, b.Letters)
		return a
	},
	Reduce: func(_ *mapreduce.Task, key traitKey, values iter.Seq[trait], emit func(string)) error {
		for v := range values {
			emit(fmt.Sprintf("%q %d: %d %d %v %v %s %q %v %q %v %q %q", key.Word, key.Length,
				v.Count, v.Debt, v.Weight, v.Long, v.First.Format(time.RFC3339Nano), v.Ends, v.Letters, v.Parts, v.Absent, *v.Present, v.Raw))
		}
		return nil
	},
}
