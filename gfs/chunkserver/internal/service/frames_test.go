package service

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gfskit/gfskit/gfs/internal/checksum"
)

func TestStalledReadsNarrowTheNextAndThenRefuseThem(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const blocks = 64
		budget, held := newFrameBudget(blocks*checksum.BlockSize), 0
		readers := map[int]int{} // by the blocks in a frame
		var last func()
		for {
			frameBlocks, release, err := budget.reserve(t.Context(), 1000)
			if err != nil {
				if !strings.Contains(err.Error(), "--memory") {
					t.Errorf("the refusal is %q", err)
				}
				break
			}
			readers[frameBlocks]++
			held, last = held+framesHeld*frameBlocks, release
		}
		if held != blocks || readers[wideBlocks] != 2 || readers[1] != 24 {
			t.Errorf("readers %v hold %d blocks", readers, held)
		}
		time.AfterFunc(time.Second, last)
		if _, _, err := budget.reserve(t.Context(), 1000); err != nil {
			t.Errorf("a read that waited for another's end got %v", err)
		}
	})
}
