// Package stage holds pushed data in memory until a mutation uses it.
package stage

import (
	"context"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/gfskit/gfskit/gfs/chunkserver/internal/store"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/rpc"
)

const (
	// There is a budget for each distance from the end of a chain. A server then
	// waits only for budgets nearer the end, so crossing chains cannot deadlock.
	budgets     = 4
	budgetBytes = 128 << 20
	// maxWait breaks the cycles that remain, among chains longer than that.
	maxWait = 15 * time.Second
)

// Piece is the data of one mutation.
type Piece struct {
	Size    int64
	buffers []*rpc.Buffer
	writes  []store.Write // with offsets from the piece's start
	release func()
	owner   *Owner
}

// Add appends a verified frame, which the piece now owns.
func (p *Piece) Add(data *rpc.Buffer, sums []uint32) {
	p.buffers = append(p.buffers, data)
	p.writes = append(p.writes, store.Write{Offset: p.Size, Data: data.Bytes(), Sums: sums})
	p.Size += int64(data.Len())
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
	if p.release != nil {
		p.release()
	}
}

// Area is a server's staged pieces.
type Area struct {
	budgets [budgets]*semaphore.Weighted

	mu     sync.Mutex
	pieces map[uint64]*Piece
}

// NewArea returns an empty area.
func NewArea() *Area {
	a := &Area{pieces: map[uint64]*Piece{}}
	for i := range a.budgets {
		a.budgets[i] = semaphore.NewWeighted(budgetBytes)
	}
	return a
}

// Take removes a piece, which the caller then frees.
func (a *Area) Take(id uint64) (*Piece, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	p := a.pieces[id]
	if p == nil {
		return nil, fault.Errorf(fault.Stale, "the pushed data is gone, with the stream that brought it")
	}
	delete(a.pieces, id)
	delete(p.owner.ids, id)
	return p, nil
}

// Owner is one push stream. Its pieces last as long as it does.
type Owner struct {
	area   *Area
	budget *semaphore.Weighted
	ids    map[uint64]struct{} // guarded by area.mu
}

// NewOwner returns the owner for a stream with that many servers after this one.
func (a *Area) NewOwner(hopsLeft int) *Owner {
	return &Owner{a, a.budgets[min(hopsLeft, budgets-1)], map[uint64]struct{}{}}
}

// Begin waits until there is room for a piece of the given size.
func (o *Owner) Begin(ctx context.Context, size int64) (*Piece, error) {
	if !o.budget.TryAcquire(size) {
		ctx, cancel := context.WithTimeout(ctx, maxWait)
		defer cancel()
		if o.budget.Acquire(ctx, size) != nil {
			return nil, fault.Errorf(fault.Unavailable, "a chunkserver is overloaded with writes")
		}
	}
	return &Piece{owner: o, release: func() { o.budget.Release(size) }}, nil
}

// Put makes a complete piece available to Take.
func (o *Owner) Put(id uint64, p *Piece) error {
	o.area.mu.Lock()
	defer o.area.mu.Unlock()
	if id == 0 || o.area.pieces[id] != nil {
		return fault.Errorf(fault.Invalid, "a piece needs an ID of its own")
	}
	o.area.pieces[id], o.ids[id] = p, struct{}{}
	return nil
}

// Close frees the pieces that were never taken.
func (o *Owner) Close() {
	o.area.mu.Lock()
	defer o.area.mu.Unlock()
	for id := range o.ids {
		o.area.pieces[id].Free()
		delete(o.area.pieces, id)
	}
}
