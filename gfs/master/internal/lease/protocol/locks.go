package protocol

import (
	"slices"

	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
)

// event happens once.
type event struct {
	happened bool
	waiters  []*Task
}

func (e *event) happen() {
	e.happened = true
	for _, t := range e.waiters {
		t.wake()
	}
}

// await fails if the task's caller gives up first.
func (t *Task) await(e *event) error {
	e.waiters = append(e.waiters, t)
	for !e.happened {
		if t.gaveUp != nil {
			return t.gaveUp
		}
		t.sleep()
	}
	return nil
}

// lockKey names a chunk, or a slot: an index in a file, which may have no chunk
// yet. A task that needs both takes the slot's lock first, so none can deadlock.
type lockKey struct {
	handle namespace.Handle
	file   namespace.ID
	index  int64
}

// lock keeps other tasks from a chunk or a slot while this one waits for answers.
func (t *Task) lock(key lockKey) (unlock func(), err error) {
	for t.locks[key] != nil {
		if err := t.await(t.locks[key]); err != nil {
			return nil, err
		}
	}
	released := new(event)
	t.locks[key] = released
	return func() {
		delete(t.locks, key)
		released.happen()
	}, nil
}

// hold is a tree in which new leases have to wait.
type hold struct {
	top    namespace.ID
	lifted event
}

// HoldBack makes new leases at or under top wait until lift is called.
func (c *Core) HoldBack(top namespace.ID) (lift func()) {
	h := &hold{top: top}
	c.holds = append(c.holds, h)
	return func() {
		c.holds = slices.DeleteFunc(c.holds, func(other *hold) bool { return other == h })
		h.lifted.happen()
	}
}

// awaitHolds waits for those that cover a file now, but not for later ones, so
// that a stream of snapshots cannot starve a writer.
func (t *Task) awaitHolds(file namespace.ID) error {
	var covering []*hold
	t.log.Read(func(state *namespace.State) {
		for _, h := range t.holds {
			if state.Within(file, h.top) {
				covering = append(covering, h)
			}
		}
	})
	for _, h := range covering {
		if err := t.await(&h.lifted); err != nil {
			return err
		}
	}
	return nil
}
