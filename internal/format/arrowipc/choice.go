package arrowipc

import "io"

// A Choice says whether to read the batch that starts at a row, counted from 0. The nil Choice takes every batch.
type Choice func(firstRow int64) bool

// ReadFile is [Choice.ReadFile] for every batch.
func ReadFile(file *io.SectionReader, start, end int64, visit Visitor) error {
	return Choice(nil).ReadFile(file, start, end, visit)
}

// ReadStream is [Choice.ReadStream] for every batch.
func ReadStream(stream *io.SectionReader, visit Visitor) (ended bool, err error) {
	return Choice(nil).ReadStream(stream, visit)
}

// among returns the chosen batches of a file that start before end. Only their metadata tells their rows.
func (c Choice) among(f *footer, end int64) (chosen []extent, _ error) {
	if c == nil {
		return f.batches, nil
	}
	var row int64
	for _, e := range f.batches {
		if e.start >= end {
			break
		}
		m, err := f.message(e, kindBatch)
		if err != nil {
			return nil, err
		}
		if c(row) {
			chosen = append(chosen, e)
		}
		row += m.rows()
	}
	return chosen, nil
}
