package stage

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/gfskit/gfskit/internal/fault"
)

// maxHold is how long a slow writer can keep a piece's memory from the others.
const maxHold = time.Minute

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
func (a *Area) NewOwner(hopsLeft int, end context.CancelCauseFunc) (*Owner, error) {
	o := &Owner{area: a, budget: a.budgets[min(hopsLeft, budgets-1)], end: end, ids: map[uint64]struct{}{}}
	o.touch()
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.crowded() {
		return nil, errOverloaded
	}
	a.owners[o] = struct{}{}
	return o, nil
}

// Begin waits until there is room for a piece of the given size.
func (o *Owner) Begin(ctx context.Context, size int64) (*Piece, error) {
	p, err := o.budget.take(ctx, costOf(size))
	if err == nil {
		p.owner, p.unused = o, time.AfterFunc(maxHold, func() { o.end(fault.Errorf(fault.Stale, "pushed data was not written within %v", maxHold)) })
		o.touch()
		o.held.Add(1)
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
	o.area.mu.Lock()
	defer o.area.mu.Unlock()
	delete(o.area.owners, o)
	for id := range o.ids {
		o.area.pieces[id].Free()
		delete(o.area.pieces, id)
	}
}
