// Package stash puts Go values aside on disk, and gives them back by group to the same process.
//
// What comes back is a deep copy that a format cannot tell from the original: it has the
// unexported fields, the types within interfaces, the zones of times, and nil apart from empty.
// Package codec keeps none of those, since its bytes must sort, and make sense to other processes.
package stash

import (
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"unsafe"

	"github.com/gfskit/gfskit/mapreduce/internal/spill"
)

// A Stash holds values of type T.
type Stash[T any] struct {
	dir         string
	budgetBytes int64

	codec  codec
	root   *coder
	value  T // that is being copied
	key    [4]byte
	sorter *spill.Sorter // nil while the stash is empty
}

// New returns a stash that keeps up to budgetBytes in memory, and the rest in a directory that it makes.
func New[T any](dir string, budgetBytes int64) *Stash[T] {
	s := &Stash[T]{dir: dir, budgetBytes: budgetBytes, codec: newCodec()}
	s.root = s.codec.coderOf(reflect.TypeFor[T](), false)
	return s
}

// Add copies a value into a group. It reports false for one that cannot be copied: one that has
// a function, a channel or a cycle, or a pointer in an unexported field, whose address may matter.
func (s *Stash[T]) Add(group uint32, value T) (bool, error) {
	s.value, s.codec.out = value, s.codec.out[:0]
	if !s.root.put(unsafe.Pointer(&s.value)) || len(s.codec.out) > maxValueBytes {
		s.codec.out = nil
		return false, nil
	}
	if s.sorter == nil {
		if err := os.Mkdir(s.dir, 0o700); err != nil {
			return false, err
		}
		s.sorter = spill.NewSorter(filepath.Join(s.dir, "spill"), s.budgetBytes, nil)
	}
	binary.BigEndian.PutUint32(s.key[:], group)
	return true, s.sorter.Add(s.key[:], s.codec.out)
}

// Drain empties the stash: the lowest group first, and each in the order in which it was added.
func (s *Stash[T]) Drain(yield func(group uint32, value T) error) error {
	if s.sorter == nil {
		return nil
	}
	defer os.RemoveAll(s.dir)
	records, err := s.sorted()
	if err != nil {
		return fmt.Errorf("sort the records that wait on disk: %w", err)
	}
	defer records.Close()
	for records.Next() {
		key, encoded := records.Record()
		s.value, s.codec.in = *new(T), string(encoded)
		s.root.get(unsafe.Pointer(&s.value))
		if err := yield(binary.BigEndian.Uint32(key), s.value); err != nil {
			return err
		}
	}
	return records.Err()
}

func (s *Stash[T]) sorted() (*spill.Merger, error) {
	run := filepath.Join(s.dir, "run")
	_, err := s.sorter.Finish(run)
	s.sorter = nil
	if err != nil {
		return nil, err
	}
	span, err := spill.Find(run, spill.Range{})
	if err != nil {
		return nil, err
	}
	return spill.Merge([]spill.Span{span}, run, s.budgetBytes)
}
