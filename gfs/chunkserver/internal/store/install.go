package store

import (
	"os"

	"github.com/gfskit/gfskit/gfs/internal/rules"
	"github.com/gfskit/gfskit/internal/disk"
)

// install makes a clone whose data is durable a replica. Files that lack
// either their slots or their name are not one.
func (w *writer) install() error {
	v, s := w.volume, w.volume.store
	if err := v.index.syncErasures(); err != nil { // an earlier replica of the chunk may be among them
		return err
	}
	opened, stored := w.opened, &slots{File: w.opened[0], format: w.format}
	if w.format == twoFiles {
		sums, err := v.dir.FS.OpenFile(v.file(w.handle, sumsSuffix), os.O_RDWR|os.O_CREATE|os.O_TRUNC)
		if err != nil {
			return v.check(err)
		}
		opened, stored = []disk.File{sums, opened[0]}, &slots{sums, twoFiles, wholePages(fullSlotBytes(s.chunkSize))}
	}
	if err := w.name(stored); err != nil {
		if w.format == twoFiles {
			stored.Close()
		}
		_ = v.remove(w.handle, w.format.suffixes()...)
		return err
	}

	w.publish(w.next.clone())
	w.ticket, w.ragged = rules.Ticket(w.next.Version), false
	w.damaged.Store(len(w.lacking) > 0)
	w.openMu.Lock()
	w.opened, w.slots, w.clone = opened, stored, false
	w.openMu.Unlock()
	s.mu.Lock()
	delete(s.clones, w.handle)
	err := v.err() // if so, lose has been and gone
	if err == nil {
		s.replicas[w.handle] = w.Replica
		s.markLocked(w.handle)
	}
	s.mu.Unlock()
	v.index.note(w.Replica)
	return err
}

// name durably writes both slots, and gives the data its name.
func (w *writer) name(stored *slots) error {
	v := w.volume
	// Padded, so that the file holds every byte that is read to find a slot.
	content := encodeSlot(w.format, w.next)
	content = append(content, make([]byte, max(int(max(stored.slotBytes, sectorBytes))-len(content), 0))...)
	for slot := range int64(2) {
		if err := v.check(stored.write(slot, content)); err != nil {
			return err
		}
	}
	if err := v.check(v.dir.FS.Rename(v.file(w.handle, cloneSuffix), w.path())); err != nil {
		return err
	}
	if err := v.sync(stored); err != nil {
		return err
	}
	return v.syncDir()
}
