// Package grep is the job behind `gfs run grep`. It prints the lines that match
// a regular expression, in the order of the input.
package grep

import (
	"regexp"

	"golang.org/x/text/unicode/norm"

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
	// Quotes means, for Rows, what it does in [mapreduce.CSVOptions].
	Quotes string
}

// New returns the job. It reads *params when it is run.
func New(params *Params) mapreduce.Program {
	return mapreduce.WithParams("grep", params, func(p Params) mapreduce.Program { return p.Job(mapreduce.WriteLines()) })
}

// Job is like [New] within a [mapreduce.WithParams] of your own. It gives output the lines.
func (p Params) Job(output mapreduce.Output[string]) mapreduce.Program {
	input, canonical := mapreduce.ReadLines(), norm.NFC.String
	if p.Raw {
		input, canonical = mapreduce.ReadRawLines(), func(s string) string { return s }
	} else if p.Rows {
		input = rows{quotes: p.Quotes}
	}
	if tables, ok := output.(tableOutput); ok {
		input = headed{input, p, tables}
	}
	var pattern *regexp.Regexp
	return &mapreduce.MapJob[string, string]{
		Input: input,
		MapSetup: func(*mapreduce.Task, func(string)) (err error) {
			pattern, err = regexp.Compile(canonical(p.Pattern))
			return mapreduce.Permanent(err)
		},
		Map: func(_ *mapreduce.Task, line string, emit func(string)) error {
			if text := canonical(line); pattern.MatchString(text) || p.Rows && matchesLine(pattern, text) {
				emit(line)
			}
			return nil
		},
		Output: output,
	}
}
