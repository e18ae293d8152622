package query

import (
	"cmp"
	"io"
	"os"
	"path"
	"slices"
	"strings"

	"golang.org/x/term"

	"github.com/gfskit/gfskit/internal/format"
	"github.com/gfskit/gfskit/internal/format/aligned"
	"github.com/gfskit/gfskit/internal/localio"
	"github.com/gfskit/gfskit/internal/progress"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/query/internal/sink"
)

// A Format says how rows are written.
type Format struct {
	// Name is "table", "tsv", "csv", "jsonl", "arrow" or "parquet". A table is aligned for people, and only for Stdout.
	// The default goes by the extension of the Output. Otherwise it is a table on a terminal, and TSV elsewhere.
	Name string
	// ExactCSV leaves out what CSV has for a spreadsheet's sake: a byte-order mark, and apostrophes before cells such as 007.
	ExactCSV bool
}

const tableFormat = "table"

var (
	fileFormats = []sink.Name{sink.TSV, sink.CSV, sink.JSONL, sink.Arrow, sink.Parquet}
	otherNames  = map[string]sink.Name{"text": sink.TSV, "json": sink.JSONL, "ndjson": sink.JSONL, "feather": sink.Arrow}
)

// fileFormat takes the name of a format, or an extension without its dot. It returns "" for any other.
func fileFormat(name string) string {
	if slices.Contains(fileFormats, sink.Name(name)) {
		return name
	}
	return string(otherNames[name])
}

func toStdout(opts mapreduce.Options) bool { return opts.Output == "" || opts.Output == "-" }

func orStdout(w io.Writer) io.Writer {
	if w == nil {
		return os.Stdout
	}
	return w
}

// choose settles the Name, and refuses a format that does not suit the output.
func (f Format) choose(opts mapreduce.Options) (Format, error) {
	compressed := opts.Compression != "" && opts.Compression != "none"
	onTerminal := toStdout(opts) && progress.IsTerminal(orStdout(opts.Stdout))
	switch name := strings.ToLower(f.Name); {
	case name == tableFormat, name == "" && onTerminal && !compressed:
		f.Name = tableFormat
	case name == "":
		extension := strings.TrimPrefix(format.Extension(path.Base(opts.Output)), ".")
		f.Name = cmp.Or(fileFormat(extension), string(sink.TSV))
	case fileFormat(name) == "":
		return f, mistake("--format", "%q is unknown; use table, tsv, csv, jsonl, arrow or parquet", f.Name)
	default:
		f.Name = fileFormat(name)
	}
	switch name := f.sink().Name; {
	case f.ExactCSV && name != sink.CSV:
		return f, mistake("--exact-csv", "it needs --format csv, or an --output that ends in .csv")
	case name == sink.Aligned && (compressed || !toStdout(opts)):
		return f, mistake("--format", "a table is only printed; leave out --output and --compression, or choose another format")
	case name == sink.Arrow && compressed:
		return f, mistake("--compression", "it would wrap the whole file, which readers of arrow cannot open; leave it out")
	case onTerminal && (name == sink.Arrow || name == sink.Parquet):
		return f, mistake("--format", "%s is not for a terminal; give --output, or redirect stdout", name)
	}
	return f, nil
}

func (f Format) sink() sink.Format {
	if f.Name == tableFormat {
		return sink.Format{Name: sink.Aligned}
	}
	return sink.Format{Name: sink.Name(f.Name), ExactCSV: f.ExactCSV}
}

// show passes write the place for what the format's sink gives. A table is cut to the width of a terminal.
func (f Format) show(stdout io.Writer, write func(io.Writer) error) error {
	stdout = orStdout(stdout)
	if f.Name != tableFormat {
		return write(stdout)
	}
	width := 0
	if progress.IsTerminal(stdout) {
		width, _, _ = term.GetSize(int(localio.File(stdout).Fd())) // without one, nothing is cut
	}
	table := aligned.NewWriter(stdout, width)
	if err := write(table); err != nil {
		return err
	}
	return table.Close()
}
