package store

import (
	"os"

	"github.com/gfskit/gfskit/gfs/internal/rules"
	"github.com/gfskit/gfskit/internal/disk"
)

// Install brings the chunk's clone level with the target and makes it the
// replica, in place of any older one, if the terms allow that.
func (s *Store) Install(terms rules.Install, target Target, source Source) error {
	return s.withClone(terms.Handle, func(w *writer) error {
		if err := w.fill(target, source); err != nil {
			return err
		}
		if err := s.makeWay(terms, len(w.lacking) > 0); err != nil {
			return err
		}
		w.next.Version, w.next.Position = terms.Version, target.Position
		w.next.Damaged = len(w.lacking) > 0
		return w.install()
	})
}

// makeWay checks the terms, and durably deletes the replica that a clone is to replace.
func (s *Store) makeWay(terms rules.Install, lacksBlock bool) error {
	old := s.find(terms.Handle)
	if old == nil {
		return terms.Check(nil, lacksBlock)
	}
	defer s.markChanged(terms.Handle) // either way the master is behind
	old.writeMu.Lock()
	defer old.writeMu.Unlock()
	judged, err := old.confirmed()
	if err != nil {
		return err
	}
	if err := terms.Check(&judged, lacksBlock); err != nil {
		return err
	}
	if err := old.destroy(); err != nil {
		return err
	}
	return old.volume.syncDir() // its slots must never meet the new data
}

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
	w.damaged.Store(w.next.Damaged)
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
