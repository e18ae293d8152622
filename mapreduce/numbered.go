package mapreduce

// numberedLines reads a split's lines for a format that may find one malformed.
type numberedLines struct {
	task  *Task
	split *Split
	read  int64 // lines of this split
}

func (n *numberedLines) each(yield func(line string) error) error {
	return n.split.split.Lines(false, func(line string) error {
		n.read++
		return yield(line)
	})
}

// bad is [Split.BadRecord] for the current line, which it names by its number where that is cheap.
func (n *numberedLines) bad(cause error) error {
	n.split.split.Number(n.read)
	return n.split.BadRecord(cause)
}
