package main

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/internal/format/value"
	"github.com/gfskit/gfskit/internal/printable"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/query"
)

func newSchemaCommand(g *globals) *cobra.Command {
	var in tableInput
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "schema [--json] PATH...",
		Short: "Print the fields of a table, and their types",
		Long: "Print the fields of a table and their types, as 'gfs run select' finds them from a sample,\n" +
			"and as its --schema takes them.\n\n" + tablePathHelp,
		Example: `  gfs schema /events
  gfs schema --json file:sales.csv`,
		Args: operands("PATH..."),
		RunE: func(cmd *cobra.Command, args []string) error {
			return in.read(g, cmd, args, func(opts mapreduce.Options) error {
				columns, err := query.Describe(cmd.Context(), in.hints, opts)
				if err != nil {
					return err
				}
				if len(columns) == 0 {
					warn(cmd, "the input has no rows, so it has no fields")
				}
				return printTo(cmd, func(out *output) error { return printColumns(out, columns, asJSON) })
			})
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	in.addFlags(cmd)
	return cmd
}

func printColumns(out *output, columns []query.Column, asJSON bool) error {
	switch {
	case asJSON:
		return out.json(append([]query.Column{}, columns...))
	case !out.terminal:
		printFields(out, "", columns)
		return nil
	}
	aligned := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	printFields(aligned, "", columns)
	return aligned.Flush()
}

// printFields gives each field of a struct a line, under the name that a query has for it.
func printFields(w io.Writer, prefix string, fields []query.Column) {
	for _, f := range fields {
		name := prefix + value.QuoteName(f.Name)
		if len(f.Fields) > 0 {
			printFields(w, name+".", f.Fields)
			continue
		}
		note := ""
		if f.Partition {
			note = "partition key"
		} else if f.Stored != "" {
			note = "stored as " + f.Stored
		}
		fmt.Fprintln(w, strings.TrimSuffix(printable.Line(name)+"\t"+printable.Line(f.Type)+"\t"+printable.Line(note), "\t"))
	}
}
