package merge

import (
	"bufio"
	"errors"
	"io"
	"math"
	"regexp"
	"strings"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/recordio"
)

// maxWholeBytes is the size up to which one task reads a table. It also bounds a row.
const maxWholeBytes = 64 << 20

var (
	errSharedRow = errors.New("a quoted cell goes on past the end of the line, which hides where rows start in a file of over 64MiB; " +
		"name the header's --columns, so that one task reads it all, or if the quote is a stray one, use --raw to sort lines regardless")
	errStrayQuote = errors.New("a quote in this row is not closed where a cell ends; correct it, or use --raw to sort lines regardless")
)

// These match a file's path, also if it is compressed or one of a job's parts.
var (
	csvName        = regexp.MustCompile(`(?i)\.csv(\.gz|\.zst|\.bz2)?(/part-[^/]+)?$`)
	maybeTableName = regexp.MustCompile(`(?i)(\.[ct]sv(\.\w+)?|/part-[^/]+)$`)
)

// A rowReader gives a split's lines, or a table's rows. Quoted cells may hold line
// ends only where one task reads the whole file: no other knows where rows start.
type rowReader struct {
	task       *mapreduce.Task
	split      *mapreduce.Split
	separators string // empty if lines are not a table's
	doubtful   bool   // the separators are a guess, and nobody was warned yet
	line       int64  // the current row's first, in the split
}

// guessSeparators goes by the file's name. Only CSV says what a quote means: much TSV has no quoting.
func (r *rowReader) guessSeparators() error {
	if !csvName.MatchString(r.split.File) {
		return nil
	}
	head, err := r.split.Head()
	first, _, _ := strings.Cut(string(head), "\n")
	r.separators = Params{}.separators() + commonestSeparator(first)
	return err
}

func (r *rowReader) each(yield func(row string) error) error {
	switch whole, err := r.isWhole(); {
	case err != nil || whole && r.split.Start > 0:
		return err
	case whole:
		return r.eachOf(r.split.Text(), yield)
	}
	return mapreduce.ReadLines().Read(r.task, r.split, func(line string) error {
		switch r.line++; {
		case r.separators == "" || !endsInQuotes(line, r.separators):
			return yield(line)
		case r.inRecord():
			return r.bad(errStrayQuote)
		}
		return mapreduce.Permanent(errSharedRow)
	})
}

// checkGuess warns if, with another separator, the row would go on in the next line.
func (r *rowReader) checkGuess(row string) {
	if r.doubtful && endsInQuotes(row, anySeparator) && !r.inRecord() {
		r.doubtful = false
		r.task.Warn("a line ends within quotes, and was sorted by itself; if quoted cells hold line ends, give --separator")
	}
}

// isWhole is false for a record file, whose rows are its records and keep their IDs.
func (r *rowReader) isWhole() (bool, error) {
	if r.separators == "" {
		return false, nil
	}
	if head, err := r.split.Head(); err != nil || recordio.Detect(head) {
		return false, err
	}
	if r.split.End == math.MaxInt64 { // compressed, and so one split anyway
		return true, nil
	}
	file, err := r.split.Bytes()
	return err == nil && file.Size() <= maxWholeBytes, err
}

// eachOf ends at a stray quote, which cannot be skipped since the next row cannot be found.
func (r *rowReader) eachOf(text io.Reader, yield func(row string) error) error {
	lines := bufio.NewReader(text)
	for r.line = 1; ; {
		row, err := readRow(lines, r.separators)
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case errors.Is(err, errStrayQuote):
			r.split.AtLine(r.line)
			return mapreduce.Permanent(err)
		case err != nil:
			return err
		}
		if err := yield(row); err != nil {
			return err
		}
		r.line += 1 + int64(strings.Count(row, "\n"))
	}
}

// readRow reads a line, and the further ones that its quoted cells hold.
func readRow(lines *bufio.Reader, separators string) (string, error) {
	line, err := lines.ReadString('\n')
	if line = strings.TrimSuffix(line, "\n"); err != nil || !endsInQuotes(line, separators) {
		return line, err
	}
	var row strings.Builder
	for row.WriteString(line); row.Len() <= maxWholeBytes; {
		if line, err = lines.ReadString('\n'); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return "", err
		}
		line = strings.TrimSuffix(line, "\n")
		row.WriteString("\n" + line)
		// Without this check, a stray quote would join all the rows up to the next one.
		_, after, _ := strings.Cut(strings.ReplaceAll(line, `""`, ""), `"`)
		if after = strings.TrimLeft(after, " "); after != "" && strings.IndexAny(after, separators) != 0 {
			break
		}
		if !endsInQuotes(`"`+line, separators) {
			return row.String(), nil
		}
	}
	return "", errStrayQuote
}

func (r *rowReader) inRecord() bool { return r.task.Position().ID != (recordio.ID{}) }

func (r *rowReader) bad(cause error) error {
	if r.split.Start == 0 && !r.inRecord() { // no other split knows its lines' numbers
		r.split.AtLine(r.line)
	}
	return r.split.BadRecord(cause)
}
