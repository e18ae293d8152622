package webhdfs

import (
	"bytes"
	"errors"
	"io"
	"math"
	"sync"

	"github.com/gfskit/gfskit/internal/block"
)

// maxUploads is far more than can be under way at once.
const maxUploads = 4096

// uploads remembers where this gateway's appends by position have ended. Clients
// such as fsspec upload a file so, in pieces. One that happens to end with a block, as at
// each chunk's end, leaves what looks like a producer's file, and yet it needs the next piece.
type uploads struct {
	mu sync.Mutex
	// Two generations, so that those which have been idle for longest are forgotten.
	recent, older map[appendKey]int64
}

func (u *uploads) note(key appendKey, end int64) {
	u.mu.Lock()
	defer u.mu.Unlock()
	if u.recent == nil || len(u.recent) >= maxUploads {
		u.recent, u.older = map[appendKey]int64{}, u.recent
	}
	u.recent[key] = end
}

// endsAt reports whether a file of that size has had nothing since such an append.
func (u *uploads) endsAt(key appendKey, size int64) bool {
	u.mu.Lock()
	defer u.mu.Unlock()
	return max(u.recent[key], u.older[key]) == size
}

// startsRecords reports whether data is sound blocks and padding, of which the last may be cut off.
func startsRecords(data []byte) bool {
	scanner := block.NewScanner(bytes.NewReader(data), 0, math.MaxInt64, false)
	for {
		_, err := scanner.Next()
		if damage, ok := errors.AsType[*block.DamageError](err); ok {
			return damage.End == int64(len(data)) && block.IsCutOff(data[damage.Start:])
		}
		if err != nil {
			return errors.Is(err, io.EOF)
		}
	}
}
