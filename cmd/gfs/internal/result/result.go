// Package result writes the lines of the bundled jobs as TSV, CSV, JSON Lines,
// Arrow or Parquet. It is apart from the jobs so that they do not link Arrow.
package result

import (
	"path"
	"strings"

	"github.com/gfskit/gfskit/examples/merge"
	"github.com/gfskit/gfskit/internal/format"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrparquet"
)

// A Name is a value of --format.
type Name string

// Text is a job's lines as they are.
const (
	Text    Name = "text"
	TSV     Name = "tsv"
	CSV     Name = "csv"
	JSONL   Name = "jsonl"
	Arrow   Name = "arrow"
	Parquet Name = "parquet"
)

var extensions = map[string]Name{
	".tsv": TSV, ".csv": CSV, ".jsonl": JSONL, ".ndjson": JSONL, ".arrow": Arrow, ".feather": Arrow, ".parquet": Parquet,
}

// Parse takes a name in any letter case.
func Parse(s string) (Name, bool) {
	name := Name(strings.ToLower(s))
	return name, name == Text || extensions["."+string(name)] == name && name != ""
}

// Of returns the format that a file's name suggests, beneath any compression.
func Of(file string) Name {
	if name, ok := extensions[format.Extension(path.Base(file))]; ok {
		return name
	}
	return Text
}

// Binary reports whether the format is unfit for a terminal.
func (n Name) Binary() bool { return n == Arrow || n == Parquet }

// Separator is the character between cells, or "" if the format has none.
func (n Name) Separator() string { return map[Name]string{CSV: ",", TSV: "\t"}[n] }

func (n Name) extension() string {
	if n == Text || n == "" {
		return ".txt"
	}
	return "." + string(n)
}

// A Spec is what tasks need to know of the output's format. A cumulative state
// stores its JSON, so a field that is renamed outdates those.
type Spec struct {
	Name Name
	// ExactCSV leaves out what CSV has for a spreadsheet's sake.
	ExactCSV bool
	// Pages are Parquet's options.
	Pages mrparquet.WriteOptions
	// Verbatim says that the job's lines are in the format already.
	Verbatim bool
	// Adds says that the parts join those of other runs. Heading is the header that those have, if it is known.
	Adds    bool
	Heading string
}

// Counts writes lines of a word, a tab and a count. Raw words need not be UTF-8.
func (s Spec) Counts(raw bool) mapreduce.Output[string] {
	return s.output(shape{columns: []string{"word", "count"}, counted: true, raw: raw, cells: func(line string) ([]string, error) {
		word, count, _ := strings.Cut(line, "\t")
		return []string{word, count}, nil
	}})
}

// Lines writes each line as a row of one column.
func (s Spec) Lines(raw bool) mapreduce.Output[string] { return s.output(lineShape(raw)) }

// Matches writes the result of grep.
func (s Spec) Matches(raw bool) mapreduce.Output[string] {
	if s.Adds && s.Name.Separator() != "" {
		return &siftedOutput{spec: s, cells: s.Lines(raw)}
	}
	return s.Lines(raw)
}

// Merged writes the result of merge. With a header that must be one part, since no other would have the columns' names.
func (s Spec) Merged(p merge.Params) mapreduce.Output[string] {
	if s.Name == Text || s.Verbatim || !p.Header {
		return s.Lines(p.Raw)
	}
	return headedOutput{s.Lines(p.Raw), s, p.Raw}
}

func (s Spec) output(t shape) mapreduce.Output[string] {
	if s.Verbatim {
		return plainOutput{s}
	}
	switch s.Name {
	case CSV, TSV:
		return s.separated(t)
	case JSONL:
		return jsonOutput{t}
	case Arrow, Parquet:
		return compressible(s, func(s Spec) mapreduce.Output[string] { return s.columnar(t) })
	}
	return plainOutput{s}
}

// A shape says how lines become rows.
type shape struct {
	columns []string
	cells   func(line string) ([]string, error) // one for each column
	counted bool                                // the last column is an integer
	raw     bool                                // cells may have any bytes
	whole   bool                                // a line is not cut into cells
}

const lineColumn = "line"

func lineShape(raw bool) shape {
	return shape{columns: []string{lineColumn}, raw: raw, whole: true, cells: func(line string) ([]string, error) { return []string{line}, nil }}
}
