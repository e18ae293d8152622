package store

import (
	"errors"
	"io"

	"github.com/gfskit/gfskit/gfs/internal/checksum"
	"github.com/gfskit/gfskit/internal/disk"
	"github.com/gfskit/gfskit/internal/fault"
)

// Write is bytes for one offset, with the sums that they arrived under.
type Write struct {
	Offset int64
	Data   []byte
	Sums   []uint32 // already checked against Data
}

// Apply makes one batch of a lease durable. What it adds past the old end
// appears whole or not at all.
func (r *Replica) Apply(lease, serial uint64, writes []Write) error {
	w, err := r.beginWrite()
	if err != nil {
		return err
	}
	defer w.end()
	if err := w.next.rules().CheckBatch(lease, serial); err != nil {
		return err
	}
	for _, write := range writes {
		if write.Offset < 0 || write.Offset > r.volume.store.chunkSize-int64(len(write.Data)) {
			return fault.Errorf(fault.Invalid, "a write lies outside chunk %x", r.handle)
		}
		if inside := min(w.next.Length-write.Offset, int64(len(write.Data))); inside > 0 {
			if err := w.overwrite(write.Offset, write.Data[:inside]); err != nil {
				return err
			}
			write = Write{Offset: write.Offset + inside, Data: write.Data[inside:]}
		}
		if err := w.extend(write); err != nil {
			return err
		}
	}
	w.next.Lease, w.next.Serial = lease, serial
	return w.commit()
}

// trim cuts off what a failed or interrupted write left past the end, which a
// hole would otherwise expose. Until the next commit there may be more.
func (w *writer) trim() error {
	if committed := w.Header().Length; w.ragged && w.next.Length == committed {
		if err := w.volume.check(w.data.Truncate(committed)); err != nil {
			return err
		}
	}
	w.ragged, w.dataDirty = true, true
	return nil
}

func (w *writer) writeData(offset int64, data []byte) error {
	w.dataDirty = true
	n, err := w.data.WriteAt(data, offset)
	w.volume.store.bytesWritten.Add(int64(n))
	return w.volume.check(err)
}

var zeroBlock [checksum.BlockSize]byte

// extend writes at or past the end. The sum of a partly filled last block is
// carried on without reading it, so damage there stays detectable.
func (w *writer) extend(write Write) error {
	if len(write.Data) == 0 {
		return nil
	}
	if err := w.trim(); err != nil {
		return err
	}
	if _, err := disk.Extend(w.data, write.Data, write.Offset); err != nil {
		return w.volume.check(err)
	}
	w.volume.store.bytesWritten.Add(int64(len(write.Data)))
	for w.next.Length < write.Offset {
		w.next.add(zeroBlock[:min(write.Offset-w.next.Length, checksum.BlockSize)])
	}
	if write.Offset%checksum.BlockSize == 0 && write.Sums != nil {
		w.next.Sums = append(w.next.Sums, write.Sums...)
		w.next.Length += int64(len(write.Data))
	} else {
		w.next.add(write.Data)
	}
	return nil
}

// add accounts for more bytes at the end.
func (s *State) add(p []byte) {
	for len(p) > 0 {
		used := int(s.Length % checksum.BlockSize)
		if used == 0 {
			s.Sums = append(s.Sums, 0)
		}
		n, last := min(len(p), checksum.BlockSize-used), len(s.Sums)-1
		s.Sums[last] = checksum.Extend(s.Sums[last], p[:n])
		s.Length, p = s.Length+int64(n), p[n:]
	}
}

// overwrite replaces bytes below the length. A block that is only partly
// replaced is verified first, or its new sum would bless old damage.
func (w *writer) overwrite(offset int64, data []byte) error {
	end := offset + int64(len(data))
	first, last := int(offset/checksum.BlockSize), int((end-1)/checksum.BlockSize)
	var head, tail []byte
	if kept := offset % checksum.BlockSize; kept > 0 {
		block, err := w.readBlock(first)
		if err != nil {
			return err
		}
		head = block[:kept]
	}
	if replaced := int(end - int64(last)*checksum.BlockSize); replaced < w.next.blockSize(last) {
		block, err := w.readBlock(last)
		if err != nil {
			return err
		}
		tail = block[replaced:]
	}
	w.next.Intent = intent{offset, end, checksum.Of(head), checksum.Of(tail)}
	if err := w.commit(); err != nil {
		return err
	}

	w.dataMu.Lock()
	defer w.dataMu.Unlock()
	if err := w.writeData(offset, data); err != nil {
		// Part of it may have landed, as after a crash.
		if state, resolveErr := resolveIntent(w.files, w.next); w.volume.check(resolveErr) == nil {
			w.publish(state)
		}
		return err
	}
	var replaced State
	for _, part := range [][]byte{head, data, tail} {
		replaced.add(part)
	}
	copy(w.next.Sums[first:], replaced.Sums)
	w.next.Intent = intent{}
	w.publish(w.next.clone())
	return nil
}

func (w *writer) readBlock(i int) ([]byte, error) {
	block := make([]byte, checksum.BlockSize)
	n, _, err := w.readBlocks(w.files, w.next, block, i)
	return block[:n], err
}

// resolveIntent returns the state with sums for what an interrupted overwrite
// left. A block whose other bytes have changed keeps its old sum, and so fails.
func resolveIntent(f *files, state State) (State, error) {
	in := state.Intent
	state.Intent = intent{}
	if in.End == 0 {
		return state, nil
	}
	state = state.clone()
	buffer := make([]byte, checksum.BlockSize)
	for i := int(in.Start / checksum.BlockSize); i < checksum.Count(in.End); i++ {
		start, block := int64(i)*checksum.BlockSize, buffer[:state.blockSize(i)]
		if _, err := f.data.ReadAt(block, start); errors.Is(err, io.EOF) {
			continue
		} else if err != nil {
			return state, err
		}
		headOK := in.Start <= start || checksum.Of(block[:in.Start-start]) == in.HeadSum
		tailOK := in.End-start >= int64(len(block)) || checksum.Of(block[in.End-start:]) == in.TailSum
		if headOK && tailOK {
			state.Sums[i] = checksum.Of(block)
		}
	}
	return state, nil
}
