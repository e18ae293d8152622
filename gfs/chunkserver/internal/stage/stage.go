// Package stage holds pushed data in memory until a mutation uses it.
package stage

import (
	"context"
	"sync"
	"time"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/rpc"
)

const (
	// There is a budget for each distance from the end of a chain. A server then
	// waits only for budgets nearer the end, so crossing chains cannot deadlock.
	budgets = 4
	// maxIdle is how long a stream whose data neither grows nor is used may keep memory that
	// others need. A few frozen writers would otherwise outlast everyone's patience.
	maxIdle = 5 * time.Second
)

// Limits bound what writers can make a server hold.
type Limits struct {
	// Pushed is the bytes of all pushed pieces, and Inline of the data that came inside mutations.
	Pushed, Inline int64
	// Waiting is the bytes of the streams that wait for either. Each holds a frame, and fills its Window.
	Waiting, Window int64
	// Any stream may have stopped inside a frame, which gRPC keeps without saying so. Unseen is the
	// bytes allowed for that. More streams than it covers are welcome unless Tight reports that memory is short.
	Unseen int64
	Tight  func() bool
}

// Area is a server's staged pieces.
type Area struct {
	limits  Limits
	budgets [budgets]*budget
	inline  *budget

	mu     sync.Mutex
	pieces map[uint64]*Piece
	owners map[*Owner]struct{}
}

// NewArea returns an empty area, which Watch must look after.
func NewArea(limits Limits) *Area {
	places := make(chan struct{}, limits.Waiting/(limits.Window+frameBytes))
	a := &Area{limits: limits, inline: newBudget(limits.Inline, places), pieces: map[uint64]*Piece{}, owners: map[*Owner]struct{}{}}
	for i := range a.budgets {
		a.budgets[i] = newBudget(limits.Pushed/budgets, places)
	}
	return a
}

// crowded needs mu.
func (a *Area) crowded() bool {
	return int64(len(a.owners))*frameBytes >= a.limits.Unseen && a.limits.Tight()
}

// Watch ends the idle streams that hold memory which others need, until ctx ends.
func (a *Area) Watch(ctx context.Context) {
	for rpc.Sleep(ctx, maxIdle/10) {
		a.mu.Lock()
		crowded := a.crowded()
		for o := range a.owners {
			inTheWay := crowded || o.held.Load() > 0 && o.budget.waiters.Load() > 0
			if inTheWay && time.Since(*o.active.Load()) >= maxIdle {
				o.end(fault.Errorf(fault.Stale, "a stream of pushed data lay idle for %v while other writers needed its memory", maxIdle))
			}
		}
		a.mu.Unlock()
	}
}

// Inline returns a piece for data that came inside its mutation, once there is room.
func (a *Area) Inline(ctx context.Context, size int64) (*Piece, error) {
	return a.inline.take(ctx, costOf(size)+size) // a batch copies it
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
