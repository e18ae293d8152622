// Package disktest has disks that fill up, fail and lose power.
package disktest

import (
	"io"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"syscall"

	"github.com/gfskit/gfskit/internal/disk"
)

const sectorBytes = 512

// Memory is a disk that knows what has been synced.
type Memory struct {
	mu       sync.Mutex
	names    map[string]*node
	synced   map[string]*node
	renames  []rename // since the last sync of their directories
	locks    map[string]bool
	capacity int64
	noInodes bool
}

// rename is any change to a directory: a creation has no from, a removal no to.
type rename struct {
	from, to string
	node     *node
}

type node struct {
	isDir           bool
	content, synced []byte
	edits           []edit // since the last sync
}

// edit is a write within one sector or, without data, a truncation.
type edit struct {
	offset int64
	data   []byte
}

func (e edit) apply(content []byte) []byte {
	end := int(e.offset) + len(e.data)
	content = append(content, make([]byte, max(0, end-len(content)))...)
	if e.data == nil {
		return content[:end]
	}
	copy(content[e.offset:], e.data)
	return content
}

// NewMemory returns an empty disk of one GiB.
func NewMemory() *Memory {
	root := map[string]*node{"/": {isDir: true}}
	return &Memory{names: root, synced: maps.Clone(root), locks: map[string]bool{}, capacity: 1 << 30}
}

// AfterPowerCut returns a disk with all that was synced, and a random part of
// the sectors and directory entries that were not.
func (m *Memory) AfterPowerCut(random *rand.Rand) *Memory {
	m.mu.Lock()
	defer m.mu.Unlock()
	keep := []float64{0, 0.5, 0.95, 1}[random.IntN(4)]
	names := maps.Clone(m.synced)
	for _, r := range m.renames {
		if random.Float64() < keep {
			r.apply(names)
		}
	}
	after := NewMemory()
	for _, name := range slices.Sorted(maps.Keys(names)) {
		if after.names[filepath.Dir(name)] == nil {
			continue
		}
		content := slices.Clone(names[name].synced)
		for _, e := range names[name].edits {
			if random.Float64() < keep {
				content = e.apply(content)
			}
		}
		after.names[name] = &node{isDir: names[name].isDir, content: content, synced: slices.Clone(content)}
	}
	after.synced, after.capacity = maps.Clone(after.names), m.capacity
	return after
}

// MarkClean does what Linux does when an fsync fails: the unsynced writes
// can still be read, but no later sync stores them.
func (m *Memory) MarkClean() {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, n := range m.names {
		n.edits = nil
	}
}

// SetFree resizes the disk so that it has that much room.
func (m *Memory) SetFree(bytes int64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.capacity = m.used() + bytes
}

// SetNoInodes makes the disk refuse new files, or take them again.
func (m *Memory) SetNoInodes(none bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.noInodes = none
}

func (m *Memory) used() (bytes int64) {
	for _, n := range m.names {
		bytes += int64(len(n.content))
	}
	return bytes
}

func (r rename) apply(names map[string]*node) {
	if delete(names, r.from); r.to != "" {
		names[r.to] = r.node
	}
}

func (m *Memory) change(op string, r rename) error {
	if r.from != "" {
		if r.node = m.names[r.from]; r.node == nil {
			return &fs.PathError{Op: op, Path: r.from, Err: syscall.ENOENT}
		}
	}
	if r.to != "" && m.names[filepath.Dir(r.to)] == nil {
		return &fs.PathError{Op: op, Path: r.to, Err: syscall.ENOENT}
	}
	r.apply(m.names)
	m.renames = append(m.renames, r)
	return nil
}

// OpenFile implements disk.FS.
func (m *Memory) OpenFile(name string, flag int) (disk.File, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.names[name] == nil {
		if flag&os.O_CREATE == 0 {
			return nil, &fs.PathError{Op: "open", Path: name, Err: syscall.ENOENT}
		}
		if m.noInodes {
			return nil, &fs.PathError{Op: "open", Path: name, Err: syscall.ENOSPC}
		}
		if err := m.change("open", rename{to: name, node: new(node)}); err != nil {
			return nil, err
		}
	}
	f := &memoryFile{m, m.names[name], name}
	if flag&os.O_TRUNC != 0 {
		f.edit(edit{})
	}
	return f, nil
}

// Rename implements disk.FS, within one directory.
func (m *Memory) Rename(from, to string) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.change("rename", rename{from: from, to: to})
}

// Remove implements disk.FS.
func (m *Memory) Remove(name string) error { return m.Rename(name, "") }

// Mkdir implements disk.FS.
func (m *Memory) Mkdir(name string) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.names[name] != nil {
		return &fs.PathError{Op: "mkdir", Path: name, Err: syscall.EEXIST}
	}
	return m.change("mkdir", rename{to: name, node: &node{isDir: true}})
}

// ReadDir implements disk.FS.
func (m *Memory) ReadDir(dir string) (names []string, err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if n := m.names[dir]; n != nil && !n.isDir {
		return nil, &fs.PathError{Op: "readdir", Path: dir, Err: syscall.ENOTDIR}
	}
	for name := range m.names {
		if name != dir && filepath.Dir(name) == dir {
			names = append(names, filepath.Base(name))
		}
	}
	slices.Sort(names)
	return names, nil
}

// OpenDir implements disk.FS.
func (m *Memory) OpenDir(name string) (disk.Syncer, error) { return memoryDir{m, name}, nil }

type memoryDir struct {
	disk *Memory
	name string
}

func (d memoryDir) Sync() error  { return d.disk.SyncDir(d.name) }
func (d memoryDir) Close() error { return nil }

// SyncDir implements disk.FS.
func (m *Memory) SyncDir(dir string) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.renames = slices.DeleteFunc(m.renames, func(r rename) bool {
		inside := filepath.Dir(max(r.from, r.to)) == dir
		if inside {
			r.apply(m.synced)
		}
		return inside
	})
	return nil
}

// Lock implements disk.FS.
func (m *Memory) Lock(name string) (io.Closer, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.locks[name] {
		return nil, disk.ErrLocked
	}
	m.locks[name] = true
	return memoryLock{m, name}, nil
}

type memoryLock struct {
	disk *Memory
	name string
}

func (l memoryLock) Close() error {
	l.disk.mu.Lock()
	defer l.disk.mu.Unlock()
	delete(l.disk.locks, l.name)
	return nil
}

// Space implements disk.FS.
func (m *Memory) Space(string) (disk.Space, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return disk.Space{TotalBytes: m.capacity, FreeBytes: max(0, m.capacity-m.used()), NoInodes: m.noInodes}, nil
}
