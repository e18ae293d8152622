// Package query looks at tables, and filters, groups and sorts their rows, with no code for their columns.
// It is what `gfs run select`, `gfs head` and `gfs schema` run; docs/select.md is the guide.
package query

import (
	"fmt"

	"github.com/gfskit/gfskit/mapreduce"
)

// A Select is a question about the rows of a job's inputs. Its fields are the flags of
// `gfs run select`, and errors call them so. The zero value copies every row.
//
// A list has commas between its items. An item is a field, such as user.country, or NAME=EXPR.
type Select struct {
	// Columns lists those of the result; "*", the default, is all of the input's. It excludes GroupBy and Aggregate.
	Columns string
	// Where keeps the rows for which it is true.
	Where string
	// GroupBy lists the values that make a group. The result has a row for each group.
	GroupBy string
	// Aggregate lists what is computed for each group, or else for all rows together.
	Aggregate string
	// Sort lists what the result is ordered by. A "-" before an item means downwards.
	// Rows that tie stay in the order of the input, and groups in the order of their values.
	Sort string
	// Limit, unless it is nil, keeps only the first rows of the result.
	Limit *int
	// PartitionBy lists the keys of the output's KEY=VALUE directories, the outermost first.
	PartitionBy string

	// Hints has --schema, which lists NAME=TYPE for the fields whose types are not to be inferred, and the form of CSV input.
	Hints  Hints
	Format Format
}

// An Error is a mistake in what was asked, such as a misspelt column. No job has run.
type Error struct {
	// Flag is the one at fault, such as "--where".
	Flag string
	Err  error
}

func (e *Error) Error() string { return e.Flag + ": " + e.Err.Error() }
func (e *Error) Unwrap() error { return e.Err }

func mistake(flag, format string, args ...any) error {
	return &Error{flag, fmt.Errorf(format, args...)}
}

// blame makes an Error of another. Nil stays nil.
func blame(flag string, err error) error {
	if err == nil {
		return nil
	}
	return &Error{flag, err}
}

func (s Select) hasGroups() bool { return s.GroupBy != "" || s.Aggregate != "" }

// check refuses what is wrong whatever the input holds.
func (s Select) check(opts mapreduce.Options) error {
	switch {
	case s.Columns != "" && s.hasGroups():
		return mistake("--columns", "the result of --group-by and --aggregate has the columns that those list; leave --columns out")
	case s.Limit != nil && *s.Limit < 0:
		return mistake("--limit", "it cannot be negative")
	case s.Limit != nil && *s.Limit == 0 && (opts.Incremental || opts.Cumulative):
		return mistake("--limit", "with 0 the run would count its input as read, and keep nothing of it")
	case opts.Cumulative && !s.hasGroups():
		return mistake("--cumulative", "it keeps totals, so it needs --group-by or --aggregate; --incremental adds the new rows to the output")
	case opts.ReplacePartitions && s.PartitionBy == "":
		return mistake("--replace-partitions", "it needs --partition-by; --overwrite replaces a whole output")
	case opts.Detach && (opts.Append || opts.ReplacePartitions) && !opts.Incremental:
		return mistake("--detach", "a run that adds to a table must start again if another changes the table's columns, and only this process can see to that")
	case s.PartitionBy != "" && toStdout(opts):
		return mistake("--partition-by", "it writes directories, so it needs an --output, local or gfs:/PATH")
	}
	return nil
}
