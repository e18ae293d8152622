package store

import (
	"math"

	"github.com/gfskit/gfskit/gfs/internal/checksum"
	"github.com/gfskit/gfskit/internal/disk"
)

// A replica of format 1 is two files: HANDLE.data, the plain bytes, and
// HANDLE.sums, which is two slots of equal size, a multiple of 4 KiB.
//
// One of format 2 is a single file, HANDLE.chunk, in pages of 4 KiB:
//
//	page 0          slot 0 (512) | slot 1 (512) | the first 3 KiB of data
//	pages 1 to 2n   what is left of each slot, in turns; n fits a whole chunk's sums
//	from there on   the other data, each byte at its offset in the chunk
//
// So a small replica is one page, and bulk data is aligned for direct writes.
// What is never written stays a hole. A replica keeps its format for life.
type format uint8

const (
	twoFiles format = 1
	oneFile  format = 2
)

const (
	dataSuffix  = ".data"
	sumsSuffix  = ".sums"
	chunkSuffix = ".chunk"
	cloneSuffix = ".clone"

	sectorBytes = 512
	pageBytes   = 4096
	earlyOffset = 2 * sectorBytes
	earlyBytes  = pageBytes - earlyOffset // the data that lies in page 0
)

// suffixes names a replica's files. The first holds the slots, and the last the data.
func (f format) suffixes() []string {
	if f == twoFiles {
		return []string{sumsSuffix, dataSuffix}
	}
	return []string{chunkSuffix}
}

func (f format) dataSuffix() string { return f.suffixes()[len(f.suffixes())-1] }

func wholePages(bytes int64) int64 { return (bytes + pageBytes - 1) / pageBytes * pageBytes }

func fullSlotBytes(chunkSize int64) int64 { return sumsOffset + 4*int64(checksum.Count(chunkSize)) }

// A locator says where in a file an offset lies, and how many bytes follow it there.
type locator func(offset int64) (at, room int64)

// scatter reads or writes p in as many parts as it takes.
func scatter(p []byte, offset int64, locate locator, do func([]byte, int64) (int, error)) (done int, err error) {
	for done < len(p) && err == nil {
		at, room := locate(offset + int64(done))
		var n int
		n, err = do(p[done:][:min(room, int64(len(p)-done))], at)
		done += n
	}
	return done, err
}

func (s *slots) locator(slot int64) locator {
	return func(offset int64) (at, room int64) {
		switch {
		case s.format == twoFiles:
			return slot*s.slotBytes + offset, math.MaxInt64
		case offset < sectorBytes:
			return slot*sectorBytes + offset, sectorBytes - offset
		}
		page, within := (offset-sectorBytes)/pageBytes, (offset-sectorBytes)%pageBytes
		return (1+2*page+slot)*pageBytes + within, pageBytes - within
	}
}

// dataIn returns the chunk's bytes in a replica's file, as if they were a file of their own.
func (f format) dataIn(file disk.File, chunkSize int64) disk.File {
	if f == twoFiles {
		return file
	}
	return dataView{file, pageBytes + 2*wholePages(max(fullSlotBytes(chunkSize)-sectorBytes, 0))}
}

type dataView struct {
	disk.File
	base int64 // where the pages of the slots end
}

func (d dataView) locate(offset int64) (at, room int64) {
	switch {
	case offset < earlyBytes:
		return earlyOffset + offset, earlyBytes - offset
	case offset < pageBytes: // apart, so that what follows is aligned
		return d.base + offset, pageBytes - offset
	}
	return d.base + offset, math.MaxInt64
}

func (d dataView) ReadAt(p []byte, offset int64) (int, error) {
	return scatter(p, offset, d.locate, d.File.ReadAt)
}

func (d dataView) WriteAt(p []byte, offset int64) (int, error) {
	return scatter(p, offset, d.locate, d.File.WriteAt)
}

// Extend is what disk.Extend looks for.
func (d dataView) Extend(p []byte, offset int64) (int, error) {
	return scatter(p, offset, d.locate, func(part []byte, at int64) (int, error) { return disk.Extend(d.File, part, at) })
}

func (d dataView) Size() (int64, error) {
	size, err := d.File.Size()
	if size <= pageBytes {
		return max(size-earlyOffset, 0), err
	}
	return max(size-d.base, earlyBytes), err
}

func (d dataView) Truncate(size int64) error {
	if size <= earlyBytes {
		return d.File.Truncate(earlyOffset + size)
	}
	return d.File.Truncate(d.base + size)
}
