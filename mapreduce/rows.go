package mapreduce

// A RowRange is the rows of a file from Start up to End. They count from 0.
type RowRange struct{ Start, End int64 }

// Rows returns the only rows of the file that the job is to read, in order, or nil for all of them.
// It has some if compaction has made a Parquet or Arrow file of parts that an incremental job has read and
// of others. A format that does not call it for such a file fails, since it would give rows a second time.
func (s *Split) Rows() (rows []RowRange) {
	for _, extent := range s.split.ChosenRows() {
		rows = append(rows, RowRange{extent.Offset, extent.Offset + extent.Length})
	}
	return rows
}
