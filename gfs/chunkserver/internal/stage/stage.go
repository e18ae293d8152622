// Package stage holds pushed data in memory until a mutation uses it.
package stage

import (
	"context"
	"sync"
	"sync/atomic"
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
	// maxWaiters is for each budget. A stream that waits fills its flow-control window meanwhile.
	maxWaiters = 32
	// maxHold is how long a slow writer can keep a piece's memory from the others.
	maxHold = time.Minute
	// maxIdle takes its place while others wait, for a stream whose data neither
	// grows nor is used. A few frozen writers would otherwise outlast everyone's patience.
	maxIdle = 5 * time.Second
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

type budget struct {
	bytes   *semaphore.Weighted
	waiters atomic.Int32
	owners  sync.Map // of *Owner, from their first piece until they close
}

func newBudget() *budget { return &budget{bytes: semaphore.NewWeighted(budgetBytes)} }

// reclaim ends the streams that sit idle on their pieces, for as long as ctx waits for room.
func (b *budget) reclaim(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(maxIdle / 10):
		}
		for key := range b.owners.Range {
			if o := key.(*Owner); o.held.Load() > 0 && time.Since(*o.active.Load()) >= maxIdle {
				o.end(fault.Errorf(fault.Stale, "pushed data lay unused for %v while other writers waited", maxIdle))
			}
		}
	}
}

var errOverloaded = fault.Errorf(fault.Unavailable, "a chunkserver is overloaded with writes")

// take returns an empty piece once there is room for the given size.
func (b *budget) take(ctx context.Context, size int64) (*Piece, error) {
	if !b.bytes.TryAcquire(size) {
		ctx, cancel := context.WithTimeout(ctx, maxWait)
		defer cancel()
		defer b.waiters.Add(-1)
		if b.waiters.Add(1) > maxWaiters {
			return nil, errOverloaded
		}
		go b.reclaim(ctx)
		if b.bytes.Acquire(ctx, size) != nil {
			return nil, errOverloaded
		}
	}
	return &Piece{release: func() { b.bytes.Release(size) }}, nil
}

// Area is a server's staged pieces.
type Area struct {
	budgets [budgets]*budget
	inline  *budget

	mu     sync.Mutex
	pieces map[uint64]*Piece
}

// NewArea returns an empty area.
func NewArea() *Area {
	a := &Area{inline: newBudget(), pieces: map[uint64]*Piece{}}
	for i := range a.budgets {
		a.budgets[i] = newBudget()
	}
	return a
}

// Inline returns a piece for data that came inside its mutation, once there is room.
func (a *Area) Inline(ctx context.Context, size int64) (*Piece, error) {
	return a.inline.take(ctx, size)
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
	p.unused.Stop()
	p.owner.touch()
	p.owner.held.Add(-1)
	return p, nil
}

// Owner is one push stream. Its pieces last as long as it does.
type Owner struct {
	area   *Area
	budget *budget
	end    context.CancelCauseFunc
	ids    map[uint64]struct{} // guarded by area.mu

	held   atomic.Int32 // pieces begun and not taken
	active atomic.Pointer[time.Time]
}

func (o *Owner) touch() { o.active.Store(new(time.Now())) }

// NewOwner returns the owner for a stream with that many servers after this
// one. It ends the stream if that holds a piece for too long.
func (a *Area) NewOwner(hopsLeft int, end context.CancelCauseFunc) *Owner {
	return &Owner{area: a, budget: a.budgets[min(hopsLeft, budgets-1)], end: end, ids: map[uint64]struct{}{}}
}

// Begin waits until there is room for a piece of the given size.
func (o *Owner) Begin(ctx context.Context, size int64) (*Piece, error) {
	p, err := o.budget.take(ctx, size)
	if err == nil {
		p.owner, p.unused = o, time.AfterFunc(maxHold, func() { o.end(fault.Errorf(fault.Stale, "pushed data was not written within %v", maxHold)) })
		o.touch()
		o.held.Add(1)
		o.budget.owners.Store(o, nil)
	}
	return p, err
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
	o.budget.owners.Delete(o)
	o.area.mu.Lock()
	defer o.area.mu.Unlock()
	for id := range o.ids {
		o.area.pieces[id].Free()
		delete(o.area.pieces, id)
	}
}
