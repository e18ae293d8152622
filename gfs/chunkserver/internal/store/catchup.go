package store

import (
	"bytes"
	"slices"

	"github.com/gfskit/gfskit/gfs/internal/checksum"
	"github.com/gfskit/gfskit/internal/fault"
)

// Target is the content to catch up with.
type Target struct {
	Position
	Sums []uint32
}

// Source returns a verified block of the target and its sum. The bytes are
// valid until the next call. The blocks up to runEnd will be asked for next.
type Source func(block, runEnd int) (data []byte, sum uint32, err error)

// CatchUp makes a replica that was fenced at version equal to the target,
// copying the blocks that differ and those listed as bad. A bad block that the
// source cannot supply stays as it is, and the replica damaged.
func (r *Replica) CatchUp(version uint64, target Target, bad []uint32, source Source) error {
	w, err := r.beginWrite()
	if err != nil {
		return err
	}
	defer w.end()
	if err := w.next.rules().CheckCatchUp(version, target.Position); err != nil {
		return err
	}
	lost, err := w.copyBlocks(target, bad, source)
	if err != nil {
		return err
	}
	if len(bad) == 0 {
		return w.commit()
	}
	w.next.Damaged = len(lost) > 0
	if err := w.commit(); err != nil {
		return err
	}
	r.setDamaged(w.next.Damaged)
	return nil
}

// copyBlocks leaves the target in w.next. The length grows only at the commit,
// so a crash never leaves a replica that ends inside a record.
func (w *writer) copyBlocks(target Target, bad []uint32, source Source) (lost []uint32, err error) {
	old, goal := w.next.clone(), State{header{Position: target.Position}, slices.Clone(target.Sums)}
	differs := func(i int) bool { return old.blockSize(i) != goal.blockSize(i) || old.Sums[i] != goal.Sums[i] }
	wanted := func(i int) bool {
		_, isBad := slices.BinarySearch(bad, uint32(i))
		return isBad || differs(i)
	}
	if err := w.trim(); err != nil {
		return nil, err
	}
	for i, runEnd := 0, 0; i < len(goal.Sums); i++ {
		if !wanted(i) {
			continue
		}
		for runEnd = max(runEnd, i); runEnd < len(goal.Sums) && wanted(runEnd); {
			runEnd++
		}
		data, sum, err := source(i, runEnd)
		// One lost block must not keep a clone from saving the rest; under its old
		// sum it stays bad. But not a partial one, which appends would go into.
		if fault.KindOf(err) == fault.Corrupt && (!differs(i) || w.slots == nil && goal.blockSize(i) == checksum.BlockSize) {
			lost = append(lost, uint32(i))
			continue
		}
		if err == nil {
			err = w.putBlock(old, i, data)
		}
		if err != nil {
			return nil, err
		}
		goal.Sums[i] = sum
	}
	if goal.Length > old.Length { // it may end in a hole
		if err := w.volume.check(w.data.Truncate(goal.Length)); err != nil {
			return nil, err
		}
		w.dataDirty = true
	}
	w.next.Position, w.next.Sums = goal.Position, goal.Sums
	return lost, nil
}

func (w *writer) putBlock(old State, i int, data []byte) error {
	offset, held := int64(i)*checksum.BlockSize, old.blockSize(i)
	if held == 0 && bytes.Equal(data, zeroBlock[:len(data)]) {
		return nil // stays a hole
	}
	// Writing what the stored sum already describes needs no intent.
	if held > 0 && w.slots != nil && checksum.Of(data[:held]) != old.Sums[i] {
		if err := w.overwrite(offset, data[:held]); err != nil {
			return err
		}
		offset, data = offset+int64(held), data[held:]
	}
	w.dataMu.Lock()
	defer w.dataMu.Unlock()
	return w.writeData(offset, data)
}
