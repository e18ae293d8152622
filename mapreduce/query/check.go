package query

import (
	"errors"

	"github.com/gfskit/gfskit/mapreduce"
)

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
	case s.PartitionBy != "" && toStdout(opts):
		return mistake("--partition-by", "it writes directories, so it needs an --output, local or gfs:/PATH")
	}
	return nil
}

// final keeps a repeated run from trying again after a mistake.
func final(err error) error {
	if errors.As(err, new(*Error)) {
		return mapreduce.Permanent(err)
	}
	return err
}
