package chunkserver

import (
	"runtime/metrics"

	"github.com/gfskit/gfskit/gfs/chunkserver/internal/stage"
	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/fault"
)

const (
	defaultMemory = bytesize.GiB
	minMemory     = 128 * bytesize.MiB
)

// memory is Config.Memory, and its shares. Together they come to under seven
// eighths, and are seldom all full; the rest is for the program, its table of replicas, and garbage.
type memory int64

func (m memory) forConnections() int64 { return int64(m / 4) }

func (m memory) forReads() int64 { return int64(m / 8) }

// streamWindow is how far a writer may send ahead of what the server has taken.
func (m memory) streamWindow() int32 { return int32(min(m/512, 8*bytesize.MiB)) }

func (m memory) forWrites() stage.Limits {
	return stage.Limits{
		Pushed: int64(m / 4), Inline: int64(m / 32),
		Waiting: int64(m / 8), Window: int64(m.streamWindow()),
		Unseen: int64(m / 16), Tight: m.tight,
	}
}

// tight reports whether the last collection left little room for garbage.
func (m memory) tight() bool {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	return live[0].Value.Uint64() > uint64(m/8*5)
}

// check leaves room for the largest appends, which are a quarter of a chunk and may exceed their share.
func (m memory) check(chunkSize int64) error {
	if int64(m) < 2*chunkSize {
		return fault.Errorf(fault.Invalid, "with chunks of %v, a chunkserver needs a --memory of at least %v", bytesize.Size(chunkSize), bytesize.Size(2*chunkSize))
	}
	return nil
}
