package main

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/query"
)

func newSelectCommand(g *globals) *cobra.Command {
	var s query.Select
	var opts mapreduce.Options
	var limit int
	cmd := &cobra.Command{
		Use:   "select INPUT...",
		Short: "Filter, group, sort or convert the rows of a table",
		Long: `Filter, group, sort or convert the rows of CSV, TSV, JSON Lines, Parquet or Arrow
files, or of record files and topics of JSON or Arrow. 'gfs schema' shows their fields.

A LIST has commas between its items. An item is a field, such as user.country, or
NAME=EXPR. An EXPR has fields, numbers, 'text', + - * / %, == != < <= > >=, and, or,
not, in [1, 2], is null, and functions such as day(ts) and hour(ts). Put a name that
has a space in backquotes. The aggregates are count(), sum, min, max and mean.

Types come from a sample of the input. A later value that does not fit is a bad record.`,
		Example: `  gfs run select sales.csv --where 'price > 100' --columns 'city,total=price*count'
  gfs run select gfs:/events --where 'status >= 500' --group-by path --aggregate 'n=count(),ms=sum(ms)' --sort=-n --limit 10
  gfs run select gfs:/events --incremental --partition-by 'day=day(ts)' --format parquet --output gfs:/tables/events`,
		Args: operands("INPUT..."),
		RunE: func(cmd *cobra.Command, args []string) error {
			g.placeJob(cmd, args, &opts)
			if cmd.Flags().Changed("limit") {
				s.Limit = &limit
			}
			if s.Format.Name == "" {
				warnOfExtension(cmd, opts.Output, "JSON Lines")
			}
			_, err := query.Run(cmd.Context(), s, opts)
			return asUsage(err)
		},
	}
	flags := cmd.Flags()
	listFlag(flags, &s.Columns, "columns", "write the columns in `LIST` (default: all)")
	flags.Func("where", "keep the rows for which `EXPR` is true; if it is repeated, all must be", func(text string) error {
		if s.Where != "" && strings.TrimSpace(text) != "" {
			text = "(" + s.Where + ") and (" + text + ")"
		}
		s.Where = text
		return checkNotEmpty(text)
	})
	listFlag(flags, &s.GroupBy, "group-by", "write one row for each combination of the values in `LIST`")
	listFlag(flags, &s.Aggregate, "aggregate", "compute the `LIST` for each group, or for all rows, as in 'n=count(),sum(ms)'")
	listFlag(flags, &s.Sort, "sort", "order the result by `LIST`; a - before an item means downwards")
	flags.IntVar(&limit, "limit", 0, "write only the first `N` rows")
	listFlag(flags, &s.PartitionBy, "partition-by", "write a directory KEY=VALUE for each item in `LIST`, as in 'day=day(ts)'")
	tableInputFlags(flags, &s.Hints.Schema, &s.Hints.CSV)
	tableFormatFlags(flags, &s.Format)
	opts.AddAllFlags(flags)
	flags.Lookup("side-output").Hidden = true
	cmd.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		if unknown, ok := errors.AsType[*pflag.NotExistError](err); ok && selectFlagFor[unknown.GetSpecifiedName()] != "" {
			return usageError{fmt.Errorf("select has no flag --%s; use %s", unknown.GetSpecifiedName(), selectFlagFor[unknown.GetSpecifiedName()])}
		}
		return cmd.Parent().FlagErrorFunc()(cmd, err)
	})
	return cmd
}

// selectFlagFor answers the flags that people know from SQL and from other jobs.
var selectFlagFor = map[string]string{
	"order-by": "--sort LIST, with a - before an item to sort downwards",
	"top":      "--sort=-COLUMN --limit N",
	"count":    "--aggregate 'count()'",
}

// listFlag adds up the lists of a flag that is repeated.
func listFlag(flags *pflag.FlagSet, list *string, name, usage string) {
	flags.Func(name, usage, func(items string) error {
		if *list != "" {
			*list += ","
		}
		*list += items
		return checkNotEmpty(items)
	})
}

// checkNotEmpty keeps a shell's variable that is not set from selecting everything.
func checkNotEmpty(text string) error {
	if strings.TrimSpace(text) == "" {
		return errors.New("it is empty")
	}
	return nil
}

// tableInputFlags are for what a sample cannot tell.
func tableInputFlags(flags *pflag.FlagSet, schema *string, csv *mapreduce.CSVOptions) {
	listFlag(flags, schema, "schema", "give fields the types in `LIST`, as in zip=text,price=decimal(38,2) (default: inferred)")
	flags.Func("separator", "the `CHARACTER` between the cells of CSV input, or tab, or \\001 for Hive (default: detected)", func(text string) error {
		text = cmp.Or(spelledSeparators[text], text)
		if utf8.RuneCountInString(text) != 1 || !utf8.ValidString(text) {
			return errors.New("it must be one character, or the word tab")
		}
		csv.Separator = []rune(text)[0]
		return nil
	})
	quotesFlag(flags, &csv.Quotes)
	flags.BoolVar(&csv.NoHeader, "no-header", false, "CSV input has no header")
}

func tableFormatFlags(flags *pflag.FlagSet, format *query.Format) {
	flags.StringVar(&format.Name, "format", "",
		"write the format `NAME`: table, tsv, csv, jsonl, arrow or parquet (default: by the output's extension, else table on a terminal, else tsv)")
	exactCSVFlag(flags, &format.ExactCSV)
}

// asUsage makes a mistake in a query one of the command line.
func asUsage(err error) error {
	if errors.As(err, new(*query.Error)) {
		return usageError{err}
	}
	return err
}
