package compact

import (
	"math"
	"slices"
	"testing"
)

// A table gains a part, and is compacted, 5,000 times.
func TestLargePartsAreSeldomRewritten(t *testing.T) {
	const runs, arrival, target = 5000, 100 << 10, DefaultTargetBytes
	var parts []*part
	var written int64
	most := 0
	for range runs {
		parts = append(parts, &part{bytes: arrival})
		for {
			parts = slices.DeleteFunc(parts, func(p *part) bool { return !p.isSmall(target) })
			chosen := choose(parts, target)
			if len(chosen) == 0 {
				break
			}
			merged := new(part)
			for _, p := range chosen[0] {
				merged.bytes += p.bytes
			}
			if merged.bytes > target {
				t.Fatalf("a part has %d bytes", merged.bytes)
			}
			at := slices.Index(parts, chosen[0][0])
			parts, written = slices.Replace(parts, at, at+len(chosen[0]), merged), written+merged.bytes
		}
		most = max(most, len(parts))
	}
	// Below the tiny size a record is rewritten for each arrival, and from there once for each growth by half.
	bound := 2*target/tinyShare/arrival + math.Log(tinyShare/4)/math.Log(1.5)
	if times := float64(written) / (runs * arrival); times > bound || most > 10 {
		t.Errorf("a record was rewritten %.1f times, against a bound of %.1f, and there were up to %d small parts", times, bound, most)
	}
}

func TestCopiedFootersAreBounded(t *testing.T) {
	parts := slices.Repeat([]*part{{bytes: 2 << 20, footerBytes: maxFooterBytes / 4}}, 8)
	if runs := choose(parts, DefaultTargetBytes); len(runs) != 2 || len(runs[0]) != 4 {
		t.Errorf("the runs are %v", runs)
	}
}
