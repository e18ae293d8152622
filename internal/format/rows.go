package format

import (
	"bytes"
	"errors"
	"io"

	"github.com/gfskit/gfskit/internal/format/table"
	"github.com/gfskit/gfskit/internal/format/text"
)

// A row belongs to the span that holds its first byte. A line end may lie in quotes, so
// the first line of a span may be the middle of a row, which only earlier bytes can tell.
// Nothing here is a guess: a span gets the very rows that a reader of the whole file finds there.

// Rows passes on the rows below the header that belong to the span from start to end.
// tap, which may be nil, sees the lines that rows is given.
func (in *Input) Rows(rows *table.Joiner, start, end int64, tap text.Tap) (err error) {
	if !in.Shared(false) {
		if start > 0 {
			return nil
		}
		end = text.All.End
	}
	rows.Begin(start, end)
	if start > max(rows.Layout.HeaderOffset, 0) && !rows.SingleLine {
		rows.Foreign, err = in.inQuotes(rows.Layout, start)
		if err != nil {
			return err
		}
	}
	span := text.Span{Start: start, End: end, More: rows.WantsMore}
	if err := in.Lines(span, text.Options{KeepEnds: rows.KeepEnds, Tap: tap}, rows.Add); err != nil {
		return err
	}
	return rows.Close()
}

// inQuotes reports whether the first line from an offset on starts within a quoted cell.
//
// It reads the lines before the offset in both ways, as if the first of them started
// within quotes and as if not. The two readings come to agree at almost any quoted cell. If they
// do not, it starts further back, and at the header there is only one reading.
func (in *Input) inQuotes(layout *table.Layout, offset int64) (bool, error) {
	for back := int64(firstLookBack); ; back = furtherBack(back) {
		from := max(offset-back, layout.HeaderOffset+1)
		tracker := table.NewTracker(&layout.Dialect, from, from == layout.HeaderOffset+1)
		if err := in.Lines(text.Span{Start: from, End: offset}, text.Options{}, tracker.Add); err != nil {
			return false, err
		}
		if inside, known := tracker.InQuotes(); known {
			return inside, nil
		}
		// Many files have no quoted cell at all. That is cheaper to see ahead, where the task's own bytes lie.
		if back == firstLookBack {
			closes, err := in.mayClose(offset, layout.Quotes)
			if err != nil || !closes {
				return false, err
			}
		}
	}
}

const firstLookBack = 64 << 10

// furtherBack stops once just past the limit on a row, which is enough to rule out a cell that never closes.
func furtherBack(back int64) int64 {
	const enough = table.MaxRow + 1<<20
	if back < enough {
		return min(8*back, enough)
	}
	return 8 * back
}

// mayClose reports whether a cell that was open at an offset could end within the limit on a row.
// If not, no cell is open, or its quote is a stray one, or the span in which its row starts fails.
func (in *Input) mayClose(offset int64, quotes table.Quoting) (bool, error) {
	section := in.file.Section(offset, min(table.MaxRow+headSize, in.file.Size()-offset))
	defer section.Close()
	block := make([]byte, 256<<10)
	unpaired := false // the last byte was a quote that the next must double
	for {
		n, err := section.Read(block)
		// Zeros are dropped from a line, and so let its row reach further.
		if bytes.IndexByte(block[:n], 0) >= 0 {
			return true, nil
		}
		for rest := block[:n]; len(rest) > 0; {
			quote := bytes.IndexByte(rest, '"')
			if unpaired && quote != 0 || quote >= 0 && quotes == table.Backslash {
				return true, nil
			}
			if quote < 0 {
				break
			}
			unpaired, rest = !unpaired, rest[quote+1:]
		}
		if errors.Is(err, io.EOF) {
			return unpaired, nil
		} else if err != nil {
			return false, err
		}
	}
}
