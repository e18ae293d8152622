package chaos

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"
)

// A quantity is level if its median in the last quarter is within these of its peak in the second.
// The slack is what a master's log grows by between two checkpoints.
const (
	levelFactor = 1.1
	levelSlack  = 2 << 20
)

// usage holds samples of bytes, by what was measured and the quarter of the run.
type usage struct {
	start   time.Time
	length  time.Duration
	samples map[string][4][]int64
}

func newUsage(length time.Duration) *usage {
	return &usage{time.Now(), length, map[string][4][]int64{}}
}

func (u *usage) complete() bool { return time.Since(u.start) >= u.length }

func (u *usage) add(what string, bytes int64) {
	quarters, now := u.samples[what], min(4*time.Since(u.start)/u.length, 3)
	quarters[now] = append(quarters[now], bytes)
	u.samples[what] = quarters
}

func medianAndPeak(samples []int64) (median, peak float64) {
	if len(samples) == 0 {
		return 0, 0
	}
	sorted := slices.Sorted(slices.Values(samples))
	return float64(sorted[len(sorted)/2]), float64(sorted[len(sorted)-1])
}

// level names all that kept growing. The first quarter is for filling up.
func (u *usage) level() error {
	var errs []error
	for _, what := range slices.Sorted(maps.Keys(u.samples)) {
		early, late := u.samples[what][1], u.samples[what][3]
		_, before := medianAndPeak(early)
		after, _ := medianAndPeak(late)
		if len(early) == 0 || len(late) == 0 {
			errs = append(errs, fmt.Errorf("%s: a quarter has no samples", what))
		} else if after > levelFactor*before+levelSlack {
			errs = append(errs, fmt.Errorf("%s: it grew from at most %.1f MiB in the second quarter to %.1f in the last", what, before/(1<<20), after/(1<<20)))
		}
	}
	return errors.Join(errs...)
}

func (u *usage) table() string {
	var table strings.Builder
	table.WriteString("| | First | Second | Third | Last |\n|---|---|---|---|---|\n")
	for _, what := range slices.Sorted(maps.Keys(u.samples)) {
		fmt.Fprintf(&table, "| %s |", what)
		for _, samples := range u.samples[what] {
			median, peak := medianAndPeak(samples)
			fmt.Fprintf(&table, " %.1f (%.1f) |", median/(1<<20), peak/(1<<20))
		}
		table.WriteString("\n")
	}
	return table.String()
}

func TestOnlyWhatStopsGrowingIsLevel(t *testing.T) {
	const m = 1 << 20
	for _, c := range []struct {
		name     string
		quarters [4][]int64
		level    bool
	}{
		{"filling, then flat", [4][]int64{{m, 20 * m}, {40 * m}, {41 * m}, {40 * m}}, true},
		{"a sawtooth", [4][]int64{{m}, {30 * m, 30 * m, 40 * m}, {30 * m}, {30 * m, 40 * m, 40 * m}}, true},
		{"a leak", [4][]int64{{40 * m}, {45 * m, 50 * m}, {55 * m}, {55 * m, 58 * m, 60 * m}}, false},
		{"stuck", [4][]int64{{m}, {m}, {m}, nil}, false},
	} {
		u := usage{samples: map[string][4][]int64{c.name: c.quarters}}
		if err := u.level(); (err == nil) != c.level {
			t.Errorf("%s: %v", c.name, err)
		}
	}
}
