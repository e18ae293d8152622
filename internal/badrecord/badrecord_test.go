package badrecord

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestRareCausesComeThrough(t *testing.T) {
	rare := []string{"b: c, at byte 7: the price is negative", "d, line 9: panic: runtime error: index out of range [3]"}
	for _, common := range []string{"%q is not a number", "the price is not known for %s", "the price is '%.1s'"} {
		var lines []string
		for i := range 100 {
			lines = append(lines, fmt.Sprintf("file %c, line %d: "+common, 'A'+i, i, string(rune('a'+i%26))+strings.Repeat("x", i)))
		}
		got := Pick(append(lines, rare...), 5)
		if !strings.Contains(common, "known") && !slices.Equal(got, slices.Concat(lines[:3], rare)) {
			t.Errorf("beside %q: %q", common, got)
		}
		// Unquoted data makes each line a kind of its own, and yet a panic is not lost.
		if len(got) != 5 || got[0] != lines[0] || got[4] != rare[1] {
			t.Errorf("beside %q: %q", common, got)
		}
	}
}
