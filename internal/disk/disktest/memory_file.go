package disktest

import (
	"io"
	"io/fs"
	"slices"
	"syscall"
)

type memoryFile struct {
	disk *Memory
	node *node
	name string
}

func (f *memoryFile) edit(e edit) {
	f.node.content, f.node.edits = e.apply(f.node.content), append(f.node.edits, e)
}

func (f *memoryFile) ReadAt(p []byte, offset int64) (int, error) {
	f.disk.mu.Lock()
	defer f.disk.mu.Unlock()
	n := copy(p, f.node.content[min(offset, int64(len(f.node.content))):])
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}

// WriteAt writes as much as there is room for.
func (f *memoryFile) WriteAt(p []byte, offset int64) (written int, err error) {
	f.disk.mu.Lock()
	defer f.disk.mu.Unlock()
	limit := int64(len(f.node.content)) + max(0, f.disk.capacity-f.disk.used())
	for p = slices.Clone(p); written < len(p); {
		n := min(len(p)-written, int(sectorBytes-offset%sectorBytes))
		if offset+int64(n) > limit {
			return written, &fs.PathError{Op: "write", Path: f.name, Err: syscall.ENOSPC}
		}
		f.edit(edit{offset, p[written : written+n]})
		written, offset = written+n, offset+int64(n)
	}
	return written, nil
}

func (f *memoryFile) Size() (int64, error) {
	f.disk.mu.Lock()
	defer f.disk.mu.Unlock()
	return int64(len(f.node.content)), nil
}

func (f *memoryFile) Allocated() (int64, error) { return f.Size() }

func (f *memoryFile) Truncate(size int64) error {
	f.disk.mu.Lock()
	defer f.disk.mu.Unlock()
	f.edit(edit{offset: size})
	return nil
}

func (f *memoryFile) Sync() error {
	f.disk.mu.Lock()
	defer f.disk.mu.Unlock()
	for _, e := range f.node.edits {
		f.node.synced = e.apply(f.node.synced)
	}
	f.node.edits = nil
	return nil
}

func (f *memoryFile) Close() error { return nil }
