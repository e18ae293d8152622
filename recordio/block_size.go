package recordio

import "time"

// An appender has one block on its way, so it is as fast as a block's size over the
// time to store it. Where that time is short, most of it is round trips and syncs,
// which a larger block shares among more records. Where it is long, a link or a disk
// is full, and a larger block would only add delay.
const (
	defaultBatchBytes = 1 << 20
	maxDefaultBatch   = 4 << 20
	blockTime         = 40 * time.Millisecond
)

// blockSizes is the range in which an appender chooses when a block is full.
type blockSizes struct{ least, most int }

// after returns the size that would take blockTime, judging by the last block.
func (s blockSizes) after(size int, took time.Duration) int {
	fitting := int64(size) * int64(blockTime) / int64(max(took, 1))
	return int(min(max(fitting, int64(s.least)), int64(s.most)))
}
