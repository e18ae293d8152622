package recordio

import (
	"cmp"
	"errors"
	"io"

	"github.com/gfskit/gfskit/internal/fault"
)

// Marks has, for each producer, the sequence number after the last one seen.
type Marks map[ProducerID]uint64

// Split is the records whose blocks start in a range of bytes. The range can
// lie anywhere, and adjoining splits have each record once between them.
type Split struct {
	Start, End int64
	// Before is what the file holds before Start, since a duplicate can lie in a
	// later split than its original. It needs only the producers of this split.
	Before Marks
}

// Splits reads a file once, and divides it into splits of splitBytes. To
// spread that reading too, call [Survey] for each range and then [Marks.Advance].
// It leaves damage for each split's reader to report, or to salvage.
func Splits(file io.ReaderAt, size, splitBytes int64) ([]Split, error) {
	if splitBytes < 1 {
		return nil, fault.Errorf(fault.Invalid, "a split needs at least one byte")
	}
	var splits []Split
	marks := Marks{}
	for start := int64(0); start < size; start = splits[len(splits)-1].End {
		end := start + min(splitBytes, size-start)
		held, err := Survey(io.NewSectionReader(file, 0, size), start, end)
		if err != nil && !errors.As(err, new(*DamageError)) {
			return nil, err
		}
		splits = append(splits, Split{start, end, marks.Advance(held)})
	}
	return splits, nil
}

// Survey returns the marks of the blocks that start in a range of a file. If the
// range is damaged, it returns the marks of all its sound blocks together with
// the first [*DamageError]. With any other error there are no marks.
func Survey(file io.Reader, start, end int64) (Marks, error) {
	var damage error
	// Salvage also lets a producer start at any number.
	salvage := func(found *DamageError) { damage = cmp.Or(damage, error(found)) }
	s := newStream(file, ReaderConfig{Split: &Split{Start: start, End: end}, Salvage: salvage})
	if _, err := s.count(); err != nil {
		return nil, err
	}
	return s.marks, damage
}

// Advance takes in the survey of the next range of a file, and returns that range's [Split.Before].
func (m Marks) Advance(survey Marks) (before Marks) {
	before = Marks{}
	for producer, next := range survey {
		if m[producer] > 0 {
			before[producer] = m[producer]
		}
		m[producer] = max(m[producer], next)
	}
	return before
}
