package store

import (
	"errors"
	"os"

	"github.com/gfskit/gfskit/gfs/internal/checksum"
	"github.com/gfskit/gfskit/gfs/internal/loan"
)

// Lendable returns where whole blocks lie in the replica's file, and their sums. Block 0 may lie in
// two places, so first must be above it. A damaged replica lends nothing, and nor does one that is not cached.
func (r *Replica) Lendable(first, blocks int) (fileOffset int64, sums []uint32, ok bool) {
	f, err := r.acquire()
	if err != nil {
		return 0, nil, false
	}
	defer r.release()
	state, fileOffset := r.Header(), int64(first)*checksum.BlockSize
	if r.Damaged() || int64(first+blocks)*checksum.BlockSize > state.Length {
		return 0, nil, false
	}
	if view, scattered := f.data.(dataView); scattered {
		fileOffset, _ = view.locate(fileOffset)
	}
	// A reader takes only what is cached. The last byte is a fair sign, since reads go forwards.
	file, ok := f.opened[len(f.opened)-1].(loan.File)
	if !ok || loan.ReadCached(file, make([]byte, 1), fileOffset+int64(blocks)*checksum.BlockSize-1) != nil {
		return 0, nil, false
	}
	return fileOffset, state.Sums[first : first+blocks], true
}

// Lend opens the replica's file anew, for reading only, and counts that many bytes as read.
func (r *Replica) Lend(bytes int64) (loan.File, error) {
	if _, err := r.acquire(); err != nil {
		return nil, err
	}
	defer r.release()
	file, err := r.volume.dir.FS.OpenFile(r.path(), os.O_RDONLY)
	if err != nil {
		return nil, err
	}
	lent, ok := file.(loan.File)
	if !ok {
		return nil, errors.Join(errors.ErrUnsupported, file.Close())
	}
	r.volume.store.bytesRead.Add(bytes)
	return lent, nil
}
