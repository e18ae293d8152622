package mapreduce

import "github.com/gfskit/gfskit/recordio"

// maxCountedBytes is how much of a file is read again only to give an error its line number.
const maxCountedBytes = 256 << 20

// numberedLines reads a split's lines for a format that may find one malformed.
type numberedLines struct {
	task   *Task
	split  *Split
	read   int64 // lines of this split
	before int64 // lines of earlier splits, once counted
}

func (n *numberedLines) each(yield func(line string) error) error {
	return ReadLines().Read(n.task, n.split, func(line string) error {
		n.read++
		return yield(line)
	})
}

// bad is [Split.BadRecord] for the current line, which it names by its number where that is cheap.
func (n *numberedLines) bad(cause error) error {
	s, at := n.split, n.task.Position()
	if at.ID != (recordio.ID{}) || s.Start > maxCountedBytes {
		return s.BadRecord(cause)
	}
	if s.Start > 0 && n.before == 0 {
		err := s.split.WholeLines(func(_ string, offset int64) bool {
			if offset < s.Start {
				n.before++
			}
			return offset < s.Start
		})
		if err != nil {
			return err
		}
	}
	s.AtLine(n.before + n.read)
	if err := s.BadRecord(cause); err != nil {
		return err
	}
	s.AtOffset(at.Offset) // or later records would keep this line's number
	return nil
}
