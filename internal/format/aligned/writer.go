package aligned

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/mattn/go-runewidth"

	"github.com/gfskit/gfskit/internal/printable"
)

const (
	// Rows are held until they reach either, and are then shown together.
	pageRows, pageBytes = 1000, 1 << 20

	gap      = "  "
	ellipsis = "…"
	// No column is cut to fewer than this many places, even if its rows must wrap.
	leastCut = 16
	// A longer cell sticks out, so that it does not make every other row as long.
	mostPadded = 1000

	cutNote = "Text that ends in " + ellipsis + " was cut to fit. To see all of it, choose fewer columns or another format.\n"
)

var errNotEncoded = errors.New("the rows for the aligned table do not match its header")

// A Writer aligns what Encoders have written. It holds a page of rows at a time. If a later page
// needs other widths, it gets the header again.
type Writer struct {
	// out keeps its first error for Flush, so a write to it needs no check.
	out   *bufio.Writer
	width int

	line   []byte // one that has not ended
	marks  []byte
	names  []string
	page   [][]string
	held   int   // the bytes of page
	needed []int // by the widest cell so far in each column
	shown  []int // the widths in the latest header
	cut    bool
}

// NewWriter returns a Writer that cuts long text so that rows fit a terminal of some width, and
// says so beneath the table. It never cuts a number or a time, nor anything if the width is 0.
func NewWriter(out io.Writer, width int) *Writer {
	return &Writer{out: bufio.NewWriter(out), width: width}
}

// Write takes the lines in pieces of any size.
func (w *Writer) Write(p []byte) (n int, err error) {
	for piece := range bytes.Lines(p) {
		w.line = append(w.line, piece...)
		if line, ended := bytes.CutSuffix(w.line, []byte("\n")); ended {
			w.line = w.line[:0]
			if err := w.add(string(line)); err != nil {
				return n, err
			}
		}
		n += len(piece)
	}
	return n, nil
}

func (w *Writer) add(line string) error {
	header, isHeader := strings.CutPrefix(line, string(headerStart))
	if isHeader {
		return w.setHeader(strings.Split(header, "\t"))
	}
	cells := strings.Split(line, "\t")
	if len(cells) != len(w.names) {
		return errNotEncoded
	}
	w.measure(cells)
	w.page, w.held = append(w.page, cells), w.held+len(line)+len(cells)
	if len(w.page) < pageRows && w.held < pageBytes {
		return nil
	}
	return w.showPage()
}

// setHeader keeps the first. Every part repeats it.
func (w *Writer) setHeader(columns []string) error {
	if slices.Contains(columns, "") {
		return errNotEncoded
	}
	if w.names != nil {
		return nil
	}
	for _, column := range columns {
		w.marks, w.names = append(w.marks, column[0]), append(w.names, column[1:])
	}
	w.needed = make([]int, len(columns))
	w.measure(w.names)
	return nil
}

// measure makes the cells harmless once more, since they have come from another machine.
func (w *Writer) measure(cells []string) {
	for i := range cells {
		cells[i] = printable.Line(cells[i])
		w.needed[i] = max(w.needed[i], 1, min(runewidth.StringWidth(cells[i]), mostPadded))
	}
}

// fit narrows the widest columns of text, if the terminal has no room for all.
func (w *Writer) fit() []int {
	widths := slices.Clone(w.needed)
	for limit := slices.Max(widths) - 1; w.width > 0 && limit >= leastCut && total(widths) > w.width; limit-- {
		for i, mark := range w.marks {
			if mark == markText {
				widths[i] = min(widths[i], limit)
			}
		}
	}
	return widths
}

func total(widths []int) int {
	sum := len(gap) * (len(widths) - 1)
	for _, width := range widths {
		sum += width
	}
	return sum
}

func (w *Writer) showPage() error {
	widths := w.fit()
	if !slices.Equal(widths, w.shown) {
		w.showHeader(widths)
	}
	for _, cells := range w.page {
		w.showRow(cells)
	}
	w.page, w.held = nil, 0
	return w.out.Flush()
}

func (w *Writer) showHeader(widths []int) {
	if w.shown != nil {
		w.put("\n")
	}
	w.shown = widths
	rules := make([]string, len(widths))
	for i, width := range widths {
		rules[i] = strings.Repeat("-", width)
	}
	w.showRow(w.names)
	w.showRow(rules)
}

func (w *Writer) showRow(cells []string) {
	spaces := 0 // which are due before the next text, so that no line ends in any
	for i, cell := range cells {
		room := w.shown[i] - runewidth.StringWidth(cell)
		if room < 0 && w.width > 0 && w.marks[i] == markText {
			cell, w.cut = runewidth.Truncate(cell, w.shown[i], ellipsis), true
			room = w.shown[i] - runewidth.StringWidth(cell)
		}
		room = max(room, 0)
		if w.marks[i] == markNumber {
			spaces, room = spaces+room, 0
		}
		if cell != "" {
			w.put(strings.Repeat(" ", spaces))
			w.put(cell)
			spaces = 0
		}
		spaces += room + len(gap)
	}
	w.put("\n")
}

func (w *Writer) put(text string) { _, _ = w.out.WriteString(text) }

// Close shows the rows that are held, or the header alone if there were none. It shows
// nothing if no Encoder has written, and does not close the stream beneath.
func (w *Writer) Close() error {
	if len(w.line) > 0 {
		return errNotEncoded
	}
	if w.names == nil {
		return nil
	}
	if err := w.showPage(); err != nil || !w.cut {
		return err
	}
	w.put(cutNote)
	return w.out.Flush()
}
