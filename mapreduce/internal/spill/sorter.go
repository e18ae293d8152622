package spill

import (
	"fmt"

	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/fault"
)

// A Sorter turns records in any order into one run. Records with equal keys
// keep their order, or with a CombineFunc become few.
type Sorter struct {
	scratch     string
	budgetBytes int64
	combine     CombineFunc
	buffer      buffer
	spills      []Span
}

// NewSorter returns a sorter that spills whenever it holds budgetBytes, to files
// whose names begin with scratch. The caller removes them. combine may be nil.
func NewSorter(scratch string, budgetBytes int64, combine CombineFunc) *Sorter {
	return &Sorter{scratch: scratch, budgetBytes: budgetBytes, combine: combine}
}

// Add copies a record.
func (s *Sorter) Add(key, value []byte) error {
	if size := len(key) + len(value); size > MaxRecordSize {
		return fault.Errorf(fault.TooLarge, "a key and value of %s exceed the limit of %s",
			bytesize.Size(size).Approx(), bytesize.Size(MaxRecordSize))
	}
	if s.buffer.add(key, value); s.buffer.size < s.budgetBytes {
		return nil
	}
	return s.spill()
}

// Spills returns how often the sorter has emptied its memory into a scratch file.
func (s *Sorter) Spills() int { return len(s.spills) }

// Finish writes the run.
func (s *Sorter) Finish(path string) (Summary, error) {
	if len(s.spills) == 0 {
		return s.writeBuffer(path)
	}
	if err := s.spill(); err != nil {
		return Summary{}, err
	}
	merger, err := Merge(s.spills, s.scratch, s.budgetBytes/2)
	if err != nil {
		return Summary{}, err
	}
	defer merger.Close()
	return writeRun(path, s.combined(merger))
}

func (s *Sorter) spill() error {
	path := fmt.Sprintf("%s.%d", s.scratch, len(s.spills))
	if _, err := s.writeBuffer(path); err != nil {
		return err
	}
	span, err := Find(path, Range{})
	s.spills = append(s.spills, span)
	return err
}

func (s *Sorter) writeBuffer(path string) (Summary, error) {
	s.buffer.sort()
	summary, err := writeRun(path, s.combined(&s.buffer))
	s.buffer.reset()
	return summary, err
}

func (s *Sorter) combined(records Iterator) Iterator {
	if s.combine == nil {
		return records
	}
	return Combined(records, s.combine, batchBytes)
}
