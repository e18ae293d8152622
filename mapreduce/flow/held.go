package flow

import (
	"fmt"
	"hash/crc32"
	"os"
	"slices"

	"github.com/gfskit/gfskit/mapreduce"
)

// heldShare of a task's memory is for the right records of one key. It has two buffers of that size.
const heldShare = 32

// held keeps the right records of a key, which each left one must meet: the latest in memory, and the others on disk.
type held struct {
	task   *mapreduce.Task
	latest batch

	file    *os.File // nil until a key has needed it
	written []writtenBatch
	size    int64 // of those
	buffer  batch // to read them into
}

type writtenBatch struct {
	size     int
	checksum uint32
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// reset starts the next key.
func (h *held) reset(t *mapreduce.Task) {
	h.task, h.latest, h.written, h.size = t, h.latest[:0], h.written[:0], 0
}

func (h *held) empty() bool { return len(h.latest) == 0 && len(h.written) == 0 }

func (h *held) add(record []byte) error {
	h.latest = h.latest.add(nil, record)
	if int64(len(h.latest)) < h.task.Memory()/heldShare {
		return nil
	}
	if err := h.open(); err != nil {
		return err
	}
	if _, err := h.file.WriteAt(h.latest, h.size); err != nil {
		return err
	}
	h.task.Count("join_spilled_bytes", int64(len(h.latest)))
	h.written = append(h.written, writtenBatch{len(h.latest), crc32.Checksum(h.latest, castagnoli)})
	h.size, h.latest = h.size+int64(len(h.latest)), h.latest[:0]
	return nil
}

func (h *held) open() error {
	if h.file != nil {
		return nil
	}
	dir, err := h.task.TempDir()
	if err == nil {
		h.file, err = os.CreateTemp(dir, "join-")
	}
	return err
}

// each yields the records in the order in which they were added.
func (h *held) each(yield func(record []byte) error) error {
	var offset int64
	for _, written := range h.written {
		h.buffer = slices.Grow(h.buffer[:0], written.size)[:written.size]
		if _, err := h.file.ReadAt(h.buffer, offset); err != nil {
			return err
		}
		if crc32.Checksum(h.buffer, castagnoli) != written.checksum {
			return fmt.Errorf("%s: the records that a join had put on disk are damaged", h.file.Name())
		}
		if err := h.buffer.each(yield); err != nil {
			return err
		}
		offset += int64(written.size)
	}
	return h.latest.each(yield)
}

// close is the job's ReduceCleanup.
func (h *held) close(*mapreduce.Task, func(call)) error {
	if h.file == nil {
		return nil
	}
	return h.file.Close()
}
