package recordio

import (
	"testing"
	"time"
)

func TestBlocksGrowOnlyWhileTheyAreStoredQuickly(t *testing.T) {
	const mib = 1 << 20
	for name, c := range map[string]struct {
		cfg          AppenderConfig
		maxBlock     int
		segmentBytes int64
		took         time.Duration // for a block of 1 MiB
		want         int
	}{
		"quick":          {maxBlock: 16 * mib, took: 0, want: 4 * mib},
		"middling":       {maxBlock: 16 * mib, took: blockTime / 2, want: 2 * mib},
		"slow":           {maxBlock: 16 * mib, took: time.Minute, want: mib},
		"small chunks":   {maxBlock: mib / 4, took: 0, want: mib / 4},
		"small segments": {maxBlock: 16 * mib, segmentBytes: 16 * mib, took: 0, want: 2 * mib},
		"chosen":         {cfg: AppenderConfig{BatchBytes: 1000}, maxBlock: 16 * mib, took: 0, want: 1000},
	} {
		const extra = 31
		sizes := c.cfg.blockSizes(c.maxBlock, opening{segmentBytes: c.segmentBytes, extra: extra})
		if got := sizes.after(mib, c.took); got < c.want-extra || got > c.want || got > c.maxBlock-extra {
			t.Errorf("%s: the next block is full at %d bytes, not %d", name, got, c.want)
		}
	}
}
