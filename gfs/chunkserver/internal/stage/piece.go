package stage

import (
	"time"

	"github.com/gfskit/gfskit/gfs/chunkserver/internal/store"
	"github.com/gfskit/gfskit/internal/rpc"
)

// Piece is the data of one mutation.
type Piece struct {
	Size    int64
	Lease   [2]uint64 // the handle and version that it was pushed for
	buffers []*rpc.Buffer
	writes  []store.Write // with offsets from the piece's start
	release func()
	owner   *Owner
	unused  *time.Timer
}

// Add appends a verified frame, which the piece now owns.
func (p *Piece) Add(data *rpc.Buffer, sums []uint32) {
	p.buffers = append(p.buffers, data)
	p.writes = append(p.writes, store.Write{Offset: p.Size, Data: data.Bytes(), Sums: sums})
	p.Size += int64(data.Len())
	if p.owner != nil {
		p.owner.touch()
	}
}

// AppendWrites appends what it takes to write the piece at offset.
func (p *Piece) AppendWrites(dst []store.Write, offset int64) []store.Write {
	for _, write := range p.writes {
		write.Offset += offset
		dst = append(dst, write)
	}
	return dst
}

// Free gives up the memory and its budget. A nil piece has neither.
func (p *Piece) Free() {
	if p == nil {
		return
	}
	for _, buffer := range p.buffers {
		buffer.Free()
	}
	if p.unused != nil {
		p.unused.Stop()
	}
	if p.release != nil {
		p.release()
	}
}
