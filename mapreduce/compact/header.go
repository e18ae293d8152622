package compact

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/internal/format"
	"github.com/gfskit/gfskit/internal/format/table"
	"github.com/gfskit/gfskit/internal/format/text"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
)

// No file says whether its first line is a header. To drop one that is not loses a row, and to keep one
// that is makes a row of it. So a line is dropped only if every part of the merge starts with it, and the user
// or the rows below it say that it is a header. A part of which that stays open is left as it is.

// A verdict is what one part shows of its first line.
type verdict int

const (
	noHeader verdict = iota
	hasHeader
	// ifShared is a line that may be a header, in what may be plain lines. It is in doubt if another part starts with it too.
	ifShared
	inDoubt
)

const (
	// sampleRows below a first line are looked at.
	sampleRows = 100
	// maxHeaderBytes bounds what a survey keeps of each part.
	maxHeaderBytes = 64 << 10
)

// A textTop has the two ways to merge a part of text.
type textTop struct {
	verdict       verdict
	plain, headed textRecipe
}

var (
	errHeaderInDoubt = unfit("its first line may be a header or a row; say which with --header or --no-header")
	errEnough        = errors.New("no more lines are wanted")

	// figure matches a cell that is a number, a date or a time.
	figure = regexp.MustCompile(`^\s*[-+]?\.?\d[-+\d.,:/ TZeE]*$`)
)

func readTop(part *partFile, opts Options) (top textTop, err error) {
	if err := checkNarrow(part.Head); err != nil {
		return top, err
	}
	top.plain.LineEnd = "\n"
	if bytes.HasPrefix(part.Head, []byte(text.BOM)) {
		top.plain.Header = text.BOM
	}
	namedTable := format.TableSeparator(part.info.Path()) != ""
	if isJSON, err := isJSONLines(part); err != nil || isJSON && !namedTable {
		return top, err
	}
	if namedTable {
		rows, err := part.Table(table.Hints{NoHeader: true})
		if err != nil {
			return top, err
		}
		if rows.HeaderOffset >= 0 && opts.NoHeader {
			return top, unfit("it starts with a sep= line")
		}
		top.plain.Dialect, top.plain.LineEnd = rows.Dialect, firstLineEnd(part.Head)
	}
	if opts.NoHeader {
		return top, nil
	}
	return top, top.readHeader(part, namedTable, opts.Header)
}

// checkNarrow also refuses the odd bytes that pass for text in a small file, and would not among others like it.
func checkNarrow(head []byte) error {
	isOdd := func(b byte) bool { return b == 0 || b > 3 && b < '\a' || b > '\r' && b < '\x1a' }
	if form, _ := text.Mark(head); form != text.UTF8 || slices.ContainsFunc(head, isOdd) {
		return unfit("it is in UTF-16 or UTF-32, or has control characters")
	}
	return nil
}

// isJSONLines refuses a JSON document, since two of them in a file are none.
func isJSONLines(part *partFile) (is bool, _ error) {
	extension := format.Extension(part.info.Name())
	if extension == ".jsonl" || extension == ".ndjson" {
		return true, nil
	}
	err := topLines(part, func(line string, _ int64) error {
		if table.IsBlank(line) {
			return nil
		}
		is = strings.HasPrefix(strings.TrimSpace(line), "{") && json.Valid([]byte(line))
		return errEnough
	})
	if err == nil && !is && extension == ".json" {
		err = unfit("it is a JSON document, and not JSON Lines")
	}
	return is, err
}

func topLines(part *partFile, yield text.LineFunc) error {
	start := text.Span{End: 1, More: func() bool { return true }} // so that little is fetched ahead
	if err := part.Lines(start, text.Options{}, yield); !errors.Is(err, errEnough) {
		return err
	}
	return nil
}

func firstLineEnd(head []byte) string {
	switch at := bytes.IndexAny(head, "\r\n"); {
	case at < 0 || head[at] == '\n':
		return "\n"
	case bytes.HasPrefix(head[at:], []byte("\r\n")):
		return "\r\n"
	}
	return "\r"
}

// readHeader sets the verdict, and the recipe for a first line that is a header.
func (top *textTop) readHeader(part *partFile, namedTable, told bool) error {
	layout, err := layoutOf(part)
	if _, unclear := errors.AsType[*table.HeaderError](err); err != nil && !unclear {
		return err
	}
	if err != nil || !layout.Header.Header || layout.Titled || layout.Doubt != nil || layout.BodyOffset > maxHeaderBytes {
		if namedTable || told {
			return unfit("it has no plain header of up to 64KiB in its first line; if it has none at all, give --no-header")
		}
		return nil
	}
	names := areNames(layout.Header.Cells)
	figures, err := hasFigures(part, layout)
	if err != nil {
		return err
	}
	switch wide := layout.Width > 1; {
	case told || names && figures && (wide || namedTable):
		top.verdict = hasHeader
	case namedTable:
		top.verdict = inDoubt
	case names && (wide || figures) || !namedLines(part):
		top.verdict = ifShared
	default:
		return nil
	}
	top.headed, err = headedRecipe(part, layout)
	return err
}

// layoutOf goes by the extension of a job's part, unless the first line shows a separator. A job
// writes no title, though one column can look like a title above a table that has another separator.
func layoutOf(part *partFile) (*table.Layout, error) {
	found, err := part.Table(table.Hints{})
	writer := layout.WriterOf(part.info.Name())
	separator := format.TableSeparator(part.info.Path())
	if err != nil || writer == "" || separator == "" || !found.Titled && found.Doubt == nil && found.Width > 1 {
		return found, err
	}
	return part.Table(table.Hints{Separator: separator})
}

// namedLines is false of a job's plain part, which has no extension whatever its format.
func namedLines(part *partFile) bool {
	extension := format.Extension(part.info.Name())
	return extension == ".txt" || extension == ".log"
}

// areNames allows for an empty one, which pandas gives its index.
func areNames(cells []string) bool {
	distinct := slices.Compact(slices.Sorted(slices.Values(cells)))
	return len(distinct) == len(cells) && !slices.ContainsFunc(cells, figure.MatchString)
}

// notAFigure are the words that stand in a column of figures.
var notAFigure = []string{"", "na", "n/a", "nan", "null", "none", "nil", "inf", "-inf", "+inf", "infinity", "-infinity", "-", "?", `\n`, "<nil>"}

// hasFigures reports whether the first rows are as wide as the header, and some column has a name above nothing but figures.
func hasFigures(part *partFile, layout *table.Layout) (bool, error) {
	isBlank := func(cell string) bool { return slices.Contains(notAFigure, strings.ToLower(strings.TrimSpace(cell))) }
	figures, words := make([]bool, layout.Width), make([]bool, layout.Width)
	seen, regular := 0, true
	rows := &table.Joiner{Layout: layout, Yield: func(row *table.Row) error {
		regular = len(row.Cells) == layout.Width || table.IsBlank(row.Text)
		seen++
		if !regular || seen > sampleRows {
			return errEnough
		}
		for i, cell := range row.Cells[:min(len(row.Cells), layout.Width)] {
			isFigure := figure.MatchString(cell)
			figures[i], words[i] = figures[i] || isFigure, words[i] || !isFigure && !isBlank(cell)
		}
		return nil
	}}
	rows.Begin(0, text.All.End)
	if err := topLines(part, rows.Add); err != nil {
		return false, err
	}
	for i, name := range layout.Header.Cells {
		if regular && figures[i] && !words[i] && !isBlank(name) {
			return true, nil
		}
	}
	return false, nil
}

func headedRecipe(part *partFile, layout *table.Layout) (textRecipe, error) {
	stream, err := part.Open()
	if err != nil {
		return textRecipe{}, err
	}
	defer stream.Close()
	size := layout.BodyOffset
	if size < 0 { // the header is all there is
		size = maxHeaderBytes + 1
	}
	header, err := io.ReadAll(io.LimitReader(stream, size))
	if err != nil {
		return textRecipe{}, err
	}
	if len(header) > maxHeaderBytes {
		return textRecipe{}, unfit("its first line is over the limit of 64KiB for a header")
	}
	lineEnd := string(header[len(bytes.TrimRight(header, "\r\n")):])
	if lineEnd == "" {
		header = append(header, '\n')
	}
	return textRecipe{Header: binary(header), Dialect: layout.Dialect, LineEnd: firstLineEnd([]byte(cmp.Or(lineEnd, "\n")))}, nil
}

// headers is what the parts of a directory show of their first lines together.
type headers struct {
	proven map[binary]bool
	parts  map[binary]int
}

func weighHeaders(parts []*part) headers {
	h := headers{map[binary]bool{}, map[binary]int{}}
	for _, p := range parts {
		if top := p.shape.top; top.verdict != noHeader {
			h.proven[top.headed.Header] = h.proven[top.headed.Header] || top.verdict == hasHeader
			h.parts[top.headed.Header]++
		}
	}
	return h
}

func (h headers) recipe(top textTop) (textRecipe, error) {
	switch line := top.headed.Header; {
	case h.proven[line]:
		return top.headed, nil
	case top.verdict == inDoubt || top.verdict == ifShared && h.parts[line] > 1:
		return textRecipe{}, errHeaderInDoubt
	}
	return top.plain, nil
}
