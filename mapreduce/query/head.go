package query

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"io"

	"github.com/gfskit/gfskit/internal/printable"
	"github.com/gfskit/gfskit/internal/progress"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/query/internal/sink"
	"github.com/gfskit/gfskit/mapreduce/query/internal/source"
)

// Head prints the first rows of opts.Inputs to opts.Stdout, as a [Select] would write them. Like [Describe] it runs no job.
// The rows count towards the sample, so each value fits its type. A malformed record is left out, with a warning.
//
// Of text that is no table it prints the first lines, unless the hints or the format ask for a table.
func Head(ctx context.Context, rows int, hints Hints, format Format, opts mapreduce.Options) error {
	if rows < 0 {
		return mistake("-n", "the number of rows cannot be negative")
	}
	wantsTable := format.Name != "" || hints.Schema != ""
	opts.Output, opts.Compression = "", ""
	format, err := format.choose(opts)
	if err != nil {
		return err
	}
	overrides, err := hints.overrides()
	if err != nil {
		return err
	}
	table, err := source.DescribeFirst(ctx, opts, overrides, int64(rows))
	if err != nil {
		return err
	}
	defer table.Close()
	h := head{ctx, table, int64(rows), warner(opts)}
	if table.Plain && (!wantsTable || len(table.Schema) == 0) {
		return h.printLines(orStdout(opts.Stdout))
	}
	return format.show(opts.Stdout, func(w io.Writer) error { return h.printRows(w, format.sink()) })
}

type head struct {
	ctx   context.Context
	table *source.Table
	n     int64
	warn  func(string)
}

func (h head) printRows(w io.Writer, format sink.Format) error {
	if len(h.table.Schema) == 0 {
		for _, warning := range h.table.Warnings {
			h.warn(warning)
		}
		return nil
	}
	output, err := sink.New(format, h.table.Schema)
	if err != nil {
		return err
	}
	buffered := bufio.NewWriter(w)
	rows, err := output.NewWriter(nil, buffered)
	if err != nil {
		return err
	}
	err = h.table.First(h.ctx, h.n, h.warn, rows.Write)
	if err == nil {
		err = rows.Close()
	}
	return cmp.Or(err, buffered.Flush())
}

func (h head) printLines(w io.Writer) error {
	buffered, terminal := bufio.NewWriter(w), progress.IsTerminal(w)
	err := h.table.FirstLines(h.ctx, h.n, h.warn, func(line string) error {
		if terminal {
			line = printable.Text(line)
		}
		_, err := fmt.Fprintln(buffered, line)
		return err
	})
	return cmp.Or(err, buffered.Flush())
}
