package main

import (
	"testing"

	"github.com/gfskit/gfskit/internal/timetext"
)

func TestDurationsAreShownAsTheyAreTyped(t *testing.T) {
	for _, text := range []string{"1s", "1m30s", "16h48m", "1d", "7d", "1d12h", "400d1m"} {
		parsed, err := timetext.Duration(text)
		if shown := withDays(parsed); err != nil || shown != text {
			t.Errorf("%s is shown as %s (%v)", text, shown, err)
		}
	}
}
