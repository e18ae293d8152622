package store

import (
	"github.com/gfskit/gfskit/internal/disk"
)

// writer is one change in progress.
type writer struct {
	*Replica
	*files
	next State
}

func (r *Replica) beginWrite() (*writer, error) {
	r.writeMu.Lock()
	f, err := r.acquire()
	if err != nil {
		r.writeMu.Unlock()
		return nil, err
	}
	w := &writer{r, f, r.Header().clone()}
	w.next.Damaged = r.Damaged()
	// A state in doubt may cover bytes that this change is about to replace.
	if f.doubtful {
		if err := w.commit(); err != nil {
			w.end()
			return nil, err
		}
	}
	return w, nil
}

func (w *writer) end() {
	if !w.gone {
		w.measure(w.files)
	}
	w.release()
	w.writeMu.Unlock()
}

func (w *writer) syncData() error {
	if !w.dataDirty {
		return nil
	}
	w.dataDirty = false
	return w.volume.sync(w.data)
}

// commit makes the next state durable, and then visible.
func (w *writer) commit() error {
	if err := w.prepare(); err != nil {
		return err
	}
	w.next.Sequence++
	slot := encodeSlot(w.format, w.next)
	w.doubtful = true // a write that fails may still leave the slot valid
	if err := w.volume.check(w.slots.write(w.nextSlot, slot)); err != nil {
		return err
	}
	if err := w.volume.sync(w.slots); err != nil {
		return err
	}
	// The other slot follows without a sync, so that rot in one slot cannot
	// roll the replica back. Not being durable, it is the next to be written.
	w.nextSlot, w.doubtful = 1-w.nextSlot, false
	_ = w.volume.check(w.slots.write(w.nextSlot, slot)) // only a failure of the disk matters
	if err := w.volume.err(); err != nil {
		return err
	}
	if w.next.Length > w.Header().Length {
		w.ragged = false
	}
	w.publish(w.next.clone())
	return w.checkNamed()
}

// prepare makes durable all that must be so before a slot changes.
func (w *writer) prepare() error {
	if err := w.volume.index.withdraw(w.Replica); err != nil {
		return err
	}
	if err := w.volume.check(w.rewrite()); err != nil {
		return err
	}
	if err := w.syncData(); err != nil {
		return err
	}
	if !w.slotsDirty {
		return nil
	}
	w.slotsDirty = false
	return w.volume.sync(w.slots)
}

// checkNamed keeps a write to a file that has been removed from being acknowledged.
func (w *writer) checkNamed() error {
	for i, suffix := range w.format.suffixes() {
		if err := disk.CheckNamed(w.opened[i], w.volume.file(w.handle, suffix)); err != nil {
			return w.checkFiles(err)
		}
	}
	return nil
}
