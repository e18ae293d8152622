package main

import (
	"errors"
	"fmt"
	"path"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/gfskit/gfskit/cmd/gfs/internal/result"
	"github.com/gfskit/gfskit/examples/merge"
	"github.com/gfskit/gfskit/examples/wordcount"
	"github.com/gfskit/gfskit/internal/progress"
	"github.com/gfskit/gfskit/mapreduce"
)

// A bundledJob is one of the examples, with a choice of formats.
type bundledJob[P any] struct {
	Program mapreduce.Program
	jobSettings[P]
	// adapt fits the format and the options to the inputs. It may be nil.
	adapt func(cmd *cobra.Command, opts *mapreduce.Options) error
	// unfit are flags of every job that this one refuses, and so leaves out of its help.
	unfit []string
}

// jobSettings are sent to the tasks.
type jobSettings[P any] struct {
	Params P
	Format result.Spec
}

func bundle[P any](name string, build func(P, result.Spec) mapreduce.Program) *bundledJob[P] {
	job := new(bundledJob[P])
	job.Program = mapreduce.WithParams(name, &job.jobSettings, func(s jobSettings[P]) mapreduce.Program { return build(s.Params, s.Format) })
	return job
}

func wordcountJob() *bundledJob[wordcount.Params] {
	return bundle("wordcount", func(p wordcount.Params, f result.Spec) mapreduce.Program { return p.Job(f.Counts(p.Raw)) })
}

func mergeJob() *bundledJob[merge.Params] {
	job := bundle("merge", func(p merge.Params, f result.Spec) mapreduce.Program { return p.Job(f.Merged(p)) })
	job.unfit = []string{"cumulative"}
	job.adapt = func(cmd *cobra.Command, opts *mapreduce.Options) (err error) {
		p, name := job.Params, job.Format.Name
		same, ifNamedSo := linesFit(p, job.Format)
		if !same && ifNamedSo {
			same, err = name.HasAll(cmd.Context(), *opts)
		}
		job.Params.KeepByteOrderMark = name == result.CSV && !job.Format.ExactCSV
		job.Format.Verbatim = same
		switch {
		case err != nil:
			return err
		case p.Header && result.Adds(*opts):
			return addWithHeader(cmd, job, opts)
		case same:
		case !p.Header && name.Separator() != "" && result.Adds(*opts):
			return addAsCells(cmd, name, *opts)
		case !p.Header && name.Separator() != "":
			cmd.PrintErrf("warning: not every input is a .%s file, so each line becomes one cell; to keep the columns give --header, or --format text\n", name)
		case p.Header && opts.Reducers > 1:
			return usagef("--header with the format %s makes one partition, since only the first has the columns' names; leave out --reducers", name)
		case p.Header:
			opts.Reducers = 1
		}
		return nil
	}
	return job
}

// addAsCells keeps lines that become one cell each out of a table of whole rows.
func addAsCells(cmd *cobra.Command, name result.Name, opts mapreduce.Options) error {
	heading, err := result.FindHeading(cmd.Context(), opts)
	if err != nil {
		return err
	}
	if heading != "" && !result.IsOfLines(heading) {
		return fmt.Errorf("the output's parts start with %.200q, but not every INPUT ends in .%s, so each line would become one cell; "+
			"if the lines are rows, as bad records of such files are, give --separator", heading, name)
	}
	cmd.PrintErrf("warning: not every INPUT ends in .%s, so each line becomes one cell; to keep the columns give --header, or a pattern such as 'DIR/*.%[1]s'\n", name)
	return nil
}

// addWithHeader has merge add a part that stands alone, and has the columns of the table's others.
func addWithHeader(cmd *cobra.Command, job *bundledJob[merge.Params], opts *mapreduce.Options) (err error) {
	if opts.Reducers > 1 {
		return usagef("--header adds one part to a table, since only the first would have the header; leave out --reducers")
	}
	job.Params.OnePart = true
	// Raw bytes cannot be compared with a heading, which is decoded.
	if name := job.Format.Name; !job.Params.Raw && (name == result.Text || name.Separator() != "") {
		job.Format.Heading, err = result.FindHeading(cmd.Context(), *opts)
	}
	return err
}

// linesFit reports whether merge's lines are in the format as they stand: surely,
// or else if the inputs' names say that they are.
func linesFit(p merge.Params, f result.Spec) (surely, ifNamedSo bool) {
	separator, _ := p.Cells("")
	// Much of Europe saves CSV with semicolons. Such files stay as their spreadsheet wants them, unless a program is to read them.
	semicolons := f.Name == result.CSV && separator == ";"
	switch {
	case f.Name == result.Text || f.Name.Fits(separator):
		return true, false
	case len(p.Columns) > 0:
		return semicolons && !f.ExactCSV, false
	case p.Header:
		return false, !f.ExactCSV && (separator == "" || semicolons)
	}
	return semicolons, true
}

func (job *bundledJob[P]) addFlags(flags *pflag.FlagSet) {
	for _, name := range append(job.unfit, "side-output", "replace-partitions") {
		flags.Lookup(name).Hidden = true
	}
	flags.Func("format", "write the format `NAME`: text, tsv, csv, jsonl, arrow or parquet (default: by the output's extension, else text)",
		func(value string) error {
			name, ok := result.Parse(value)
			if !ok {
				return errors.New("use text, tsv, csv, jsonl, arrow or parquet")
			}
			job.Format.Name = name
			return nil
		})
	exactCSVFlag(flags, &job.Format.ExactCSV)
}

func exactCSVFlag(flags *pflag.FlagSet, exact *bool) {
	flags.BoolVar(exact, "exact-csv", false, "write CSV for a program: no byte-order mark, and no apostrophe before cells such as =1+1 or 007")
}

func (job *bundledJob[P]) chooseFormat(cmd *cobra.Command, opts *mapreduce.Options) error {
	if job.Format.Name == "" {
		job.Format.Name = result.Of(opts.Output)
		warnOfExtension(cmd, opts.Output, "plain text")
	}
	switch name := job.Format.Name; {
	case job.Format.ExactCSV && name != result.CSV:
		return usagef("--exact-csv needs --format csv, or an --output that ends in .csv")
	case name == result.Arrow && opts.Compression != "" && opts.Compression != "none":
		return usagef("--compression would wrap the whole file, which readers of %s cannot open; leave it out", name)
	case name.Binary() && (opts.Output == "" || opts.Output == "-") && progress.IsTerminal(opts.Stdout):
		return usagef("--format %s is not for a terminal; give --output, or redirect stdout", name)
	case job.adapt == nil:
		return nil
	}
	return job.adapt(cmd, opts)
}

// warnOfExtension warns of a name that suggests a format which gfs does not write. forJSON is what a .json file gets.
func warnOfExtension(cmd *cobra.Command, output, forJSON string) {
	const warning = "warning: gfs does not write %s files, so the output is %s; --format names what it can write\n"
	switch ext := strings.ToLower(path.Ext(output)); ext {
	case ".json":
		cmd.PrintErrf(warning, ext, forJSON)
	case ".xlsx", ".xls", ".ods", ".orc", ".avro":
		cmd.PrintErrf(warning, ext, "plain text")
	case ".bz2", ".xz", ".lz4", ".snappy", ".deflate":
		cmd.PrintErrf("warning: gfs does not write %s files; it compresses with gzip or zstd, for a name that ends in .gz or .zst\n", ext)
	}
}
