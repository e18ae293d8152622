package store

import (
	"encoding/binary"
	"errors"
	"io/fs"
	"os"

	"github.com/gfskit/gfskit/gfs/internal/checksum"
	"github.com/gfskit/gfskit/gfs/internal/rules"
	"github.com/gfskit/gfskit/internal/disk"
)

// The index is an array of entries, little-endian:
//
//	CRC32C of the rest (4) | the replica's format (4) | handle, version, length,
//	lease, serial, cost on disk, 1 if it is damaged (8 each)
//
// One that does not verify lists nothing. None crosses a sector.

const (
	indexName  = "index"
	entryBytes = 64
)

type entry struct {
	rules.Replica
	cost    int64
	damaged bool
}

func appendEntry(p []byte, r *Replica) []byte {
	r.stateMu.Lock()
	h, cost := r.state.header, r.cost
	r.stateMu.Unlock()
	var damaged uint64
	if r.Damaged() {
		damaged = 1
	}
	start := len(p)
	for _, field := range []uint64{uint64(r.format) << 32, h.Handle, h.Version, uint64(h.Length), h.Lease, h.Serial, uint64(cost), damaged} {
		p = binary.LittleEndian.AppendUint64(p, field)
	}
	binary.LittleEndian.PutUint32(p[start:], checksum.Of(p[start+4:]))
	return p
}

// read returns the entries that an earlier process left.
func (x *index) read() (map[identity]entry, error) {
	v := x.volume
	if !v.upgraded.Load() {
		return nil, nil
	}
	content, err := disk.ReadFile(v.dir.FS, v.dir.Join(indexName))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	entries := make(map[identity]entry, len(content)/entryBytes)
	for ; len(content) >= entryBytes; content = content[entryBytes:] {
		if binary.LittleEndian.Uint32(content) != checksum.Of(content[4:entryBytes]) {
			continue
		}
		field := func(i int) uint64 { return binary.LittleEndian.Uint64(content[8*i:]) }
		at := Position{Length: int64(field(3)), Lease: field(4), Serial: field(5)}
		replica := rules.Replica{Handle: field(1), Version: field(2), Position: at}
		entries[identity{field(1), format(field(0) >> 32)}] = entry{replica, int64(field(6)), field(7) != 0}
	}
	return entries, nil
}

// rebuild durably replaces the file with one that lists the given replicas, which nobody may be
// changing. If there is no room for that, it leaves no file, and settle tries again.
func (x *index) rebuild(replicas []*Replica) error {
	v := x.volume
	if !v.upgraded.Load() {
		return nil
	}
	var listed []*Replica
	content := make([]byte, 0, len(replicas)*entryBytes)
	for _, r := range replicas {
		if r.Header().Version > 0 {
			listed, content = append(listed, r), appendEntry(content, r)
		}
	}
	var file disk.File
	path := v.dir.Join(indexName)
	err := disk.WriteFile(v.dir.FS, path, content)
	if err == nil {
		file, err = v.dir.FS.OpenFile(path, os.O_RDWR)
	}
	if disk.IsLimit(err) || isFull(err) {
		if err := v.dir.FS.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		return v.dir.FS.SyncDir(v.path)
	} else if err != nil {
		return err
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	x.file, x.entries, x.changed = file, int32(len(listed)), replicaSet{}
	for i, r := range listed {
		r.listing.number = int32(i + 1)
	}
	v.used.Add(int64(len(content)))
	return nil
}

// grow adds a page of free entries, so that writing or erasing one never needs room. The caller holds mu.
func (x *index) grow() error {
	if _, err := x.file.WriteAt(zeroBlock[:pageBytes], int64(x.entries)*entryBytes); err != nil {
		return err
	}
	x.entries += pageBytes / entryBytes
	for i := range int32(pageBytes / entryBytes) {
		x.free = append(x.free, x.entries-i)
	}
	x.volume.used.Add(pageBytes)
	return nil
}

// put needs mu.
func (x *index) put(number int32, content []byte) error {
	_, err := x.file.WriteAt(content, int64(number-1)*entryBytes)
	return err
}
