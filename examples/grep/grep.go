// Package grep is the job behind `gfs run grep`. It prints the lines that match
// a regular expression, in the order of the input.
package grep

import (
	"iter"
	"strconv"

	"github.com/gfskit/gfskit/mapreduce"
)

// Params are the job's settings.
type Params struct {
	// Pattern has the syntax of package regexp.
	Pattern string
	// Raw matches and prints lines that end at LF, without decoding them.
	// Otherwise an accent matches whether it is composed or not.
	Raw bool
	// Rows takes the whole row of a .csv or .tsv file for a line, if a quoted cell holds
	// line ends. The row matches if one of its lines does. Raw overrules it.
	Rows bool
	// Quotes means, for Rows and Header, what it does in [mapreduce.CSVOptions].
	Quotes string

	// IgnoreCase is like (?i) before the Pattern.
	IgnoreCase bool
	// Fixed takes each line of the Pattern for plain text, any of which is a match.
	Fixed bool
	// Invert selects the lines that do not match.
	Invert bool
	// Count writes only the number of selected lines. Such a job can be cumulative.
	Count bool

	// Header reads every file as a table, and selects whole rows. It keeps the files' shared
	// header once, on top of the output's only part, and neither matches nor counts it.
	Header bool
	// OmitLoneHeader writes no header unless a row follows, for a run that adds to a table.
	OmitLoneHeader bool
	// KeepByteOrderMark puts one before the header if an input starts with one, or with
	// bytes that are not UTF-8. Without it, a spreadsheet garbles the output's accents.
	KeepByteOrderMark bool
}

// New returns the job. It reads *params when it is run.
func New(params *Params) mapreduce.Program {
	return mapreduce.WithParams("grep", params, func(p Params) mapreduce.Program { return p.Job(mapreduce.WriteLines()) })
}

// Job is like [New] within a [mapreduce.WithParams] of your own. It gives output the lines.
func (p Params) Job(output mapreduce.Output[string]) mapreduce.Program {
	if p.Count {
		return p.countJob(output)
	}
	if p.Header {
		return p.tableJob(output)
	}
	input := p.lines()
	if parts, ok := output.(tableOutput); ok {
		input = headed{input, p, parts}
	}
	m := &matcher{Params: p}
	return &mapreduce.MapJob[string, string]{
		Input:    input,
		MapSetup: func(*mapreduce.Task, func(string)) error { return m.compile() },
		Map: func(_ *mapreduce.Task, line string, emit func(string)) error {
			if m.selects(line) {
				emit(line)
			}
			return nil
		},
		Output: output,
	}
}

// lines reads what the pattern is matched against.
func (p Params) lines() mapreduce.Input[string] {
	switch {
	case p.Header:
		return body{tables{p}}
	case p.Raw:
		return mapreduce.ReadRawLines()
	case p.Rows:
		return rows{quotes: p.Quotes}
	}
	return mapreduce.ReadLines()
}

func (p Params) countJob(output mapreduce.Output[string]) mapreduce.Program {
	m := &matcher{Params: p}
	var total int64
	return &mapreduce.Job[string, string, int64, string]{
		Input:    p.lines(),
		MapSetup: func(*mapreduce.Task, func(string, int64)) error { return m.compile() },
		Map: func(_ *mapreduce.Task, line string, emit func(string, int64)) error {
			if m.selects(line) {
				emit("", 1)
			}
			return nil
		},
		Combine: func(a, b int64) int64 { return a + b },
		ReduceSetup: func(*mapreduce.Task, func(string)) error {
			total = 0
			return nil
		},
		Reduce: func(_ *mapreduce.Task, _ string, counts iter.Seq[int64], _ func(string)) error {
			for count := range counts {
				total += count
			}
			return nil
		},
		// Reduce is not called if no line was selected, and the clean-up is.
		ReduceCleanup: func(_ *mapreduce.Task, emit func(string)) error {
			emit(strconv.FormatInt(total, 10))
			return nil
		},
		Limit:  1, // and so one partition
		Output: output,
	}
}
