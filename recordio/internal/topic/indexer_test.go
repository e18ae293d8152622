package topic

import (
	"testing"

	"github.com/gfskit/gfskit/internal/block"
)

func TestOnlyAProducerThatWritesMostHasTurnsToIndex(t *testing.T) {
	data := new(block.Encoder).Encode(block.Batch{Count: 1, Data: make([]byte, markBytes/5)})
	const blocks = 100
	size := int64(len(data))
	for producers, want := range map[int]int64{1: blocks * size / markBytes, 3: 0, 16: 0} {
		indexers, turns := make([]indexer, producers), int64(0)
		for i := range int64(blocks) {
			if indexers[i%int64(producers)].hasTurn(Written{0, block.Describe(data, i*size)}) {
				turns++
			}
		}
		if turns != want {
			t.Errorf("%d producers had %d turns, not %d", producers, turns, want)
		}
		if !indexers[0].hasTurn(Written{1, block.Describe(data, 0)}) {
			t.Errorf("of %d producers, the one that starts a segment has no turn", producers)
		}
	}
}

func TestEveryProducerOfASnapshotHasTurnsToIndex(t *testing.T) {
	data := new(block.Encoder).Encode(block.Batch{Count: 1, Data: make([]byte, 100)})
	afterOthers := Written{0, block.Describe(data, markBytes-50)}
	for _, isCopy := range []bool{false, true} {
		x := indexer{isCopy: isCopy}
		if got := x.hasTurn(afterOthers); got != isCopy {
			t.Errorf("in a snapshot: %v; has a turn: %v", isCopy, got)
		}
	}
}
