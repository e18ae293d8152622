package task

import "github.com/gfskit/gfskit/internal/format/text"

// lineCounts has, for each input file by its index, how many lines lie before some offsets. A process
// keeps them from one task to the next, so that it counts a file's lines once, and not once for each split.
type lineCounts map[int32]map[int64]int64

// linesBefore returns the number of lines that belong to earlier splits.
func (s *Split) linesBefore() (int64, error) {
	known := s.attempt.lineCounts[s.File.Index]
	if lines, ok := known[s.Offset]; ok || s.Offset == 0 {
		return lines, nil
	}
	var from int64
	for offset := range known {
		if offset < s.Offset {
			from = max(from, offset)
		}
	}
	lines := known[from]
	err := s.input.Lines(text.Span{Start: from, End: s.Offset}, text.Options{}, func(string, int64) error {
		lines++
		s.attempt.Step()
		return nil
	})
	if err != nil {
		return 0, err
	}
	if known == nil {
		known = map[int64]int64{}
		s.attempt.lineCounts[s.File.Index] = known
	}
	known[s.Offset] = lines
	return lines, nil
}
