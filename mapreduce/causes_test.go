package mapreduce_test

import (
	"errors"
	"fmt"
	"iter"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

func TestARareCauseOfBadRecordsIsReported(t *testing.T) {
	job := &mapreduce.MapJob[int, string]{
		Input: mapreduce.ReadJSONLines[int](), Output: mapreduce.WriteLines(),
		Map: func(_ *mapreduce.Task, n int, _ func(string)) error {
			if n == 0 {
				panic("zero")
			}
			return fmt.Errorf("%d is too large", n)
		},
	}
	in := strings.Repeat("{oops\n", 1500) + "0\n7\n"
	for _, splitBytes := range []int64{0, 1000} {
		got, err := mrtest.Run(t.Context(), job, mrtest.Options{Inputs: mrtest.Files{"in": in}, SkipBadRecords: 2000, SplitBytes: splitBytes})
		must(t, err)
		bad := got.Report.BadRecords
		if len(bad) != 1000 || !strings.HasSuffix(bad[998], ": panic: zero") || !strings.HasSuffix(bad[999], ": 7 is too large") {
			t.Errorf("with splits of %d, %d are listed, ending in %q", splitBytes, len(bad), bad[len(bad)-2:])
		}
	}
}

func TestAFailureOfReduceNamesItsKey(t *testing.T) {
	type key struct {
		Name string
		Size int
	}
	for want, fail := range map[string]func() error{
		"while reducing the key {Name:bb Size:2}: panic: no\ngoroutine": func() error { panic("no") },
		"while reducing the key {Name:bb Size:2}: no":                   func() error { return errors.New("no") },
	} {
		job := &mapreduce.Job[string, key, int, string]{
			Input: mapreduce.ReadLines(), Output: mapreduce.WriteLines(),
			Map: func(_ *mapreduce.Task, line string, emit func(key, int)) error {
				emit(key{line, len(line)}, 1)
				return nil
			},
			Reduce: func(_ *mapreduce.Task, k key, values iter.Seq[int], _ func(string)) error {
				for range values { // which moves the input on to the next key
				}
				if k.Name == "bb" {
					return fail()
				}
				return nil
			},
		}
		_, err := mrtest.Run(t.Context(), job, mrtest.Options{Inputs: mrtest.Files{"in": "a\nbb\nc\n"}})
		expectError(t, err, want)
	}
}
