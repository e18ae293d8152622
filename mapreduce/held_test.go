package mapreduce_test

import (
	"errors"
	"iter"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

func TestSkippedRecordLeavesNoOutput(t *testing.T) {
	t.Parallel()
	job := &mapreduce.Job[string, []byte, int, string]{
		Input: mapreduce.ReadLines(),
		Map: func(_ *mapreduce.Task, line string, emit func([]byte, int)) error {
			var key []byte // reused, as emit allows
			for word := range strings.FieldsSeq(line) {
				switch key = append(key[:0], word...); word {
				case "fail":
					return errors.New("told to")
				case "panic":
					panic("told to")
				case "flood":
					for range 1 << 20 {
						emit(key, 1)
					}
				default:
					emit(key, 1)
				}
			}
			return nil
		},
		MapCleanup: func(_ *mapreduce.Task, emit func([]byte, int)) error { emit([]byte("end"), 1); return nil },
		Combine:    func(a, b int) int { return a + b },
		Reduce: func(t *mapreduce.Task, key []byte, values iter.Seq[int], emit func(string)) error {
			return mapreduce.Sum(t, string(key), values, emit)
		},
		Output: mapreduce.WriteLines(),
	}
	run := func(text string) (*mrtest.Result, error) {
		return mrtest.Run(t.Context(), job, mrtest.Options{Inputs: mrtest.Files{"in": text}, SkipBadRecords: 2, TaskMemory: 32 << 20})
	}
	got, err := run("a b\na c fail\nflood\nb\nb d panic\n")
	must(t, err)
	if counters := got.Report.Counters; got.Output != "a\t1\nb\t2\nend\t1\nflood\t1048576\n" ||
		counters["map_output_records"] != 1<<20+4 || counters["skipped_records"] != 2 {
		t.Errorf("got %q and %v", got.Output, counters)
	}
	_, err = run("flood fail\n")
	expectError(t, err, "cannot be skipped", "told to")
}
