package query

import (
	"errors"
	"regexp"

	"github.com/gfskit/gfskit/internal/format/value"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/query/internal/expr"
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

// parseOverrides reads the list of --schema. A name may have a colon or an equals sign, as no type has outside its brackets.
func parseOverrides(list string) (fields value.Schema, _ error) {
	items, err := expr.Split(list)
	if err != nil {
		return nil, blame("--schema", err)
	}
	for _, item := range items {
		parts := overridePattern.FindStringSubmatch(item)
		if parts == nil {
			return nil, mistake("--schema", "%q is not NAME=TYPE", item)
		}
		t, err := value.ParseType(parts[2])
		if err != nil {
			return nil, mistake("--schema", "%s: %w", parts[1], err)
		}
		fields = append(fields, value.Field{Name: parts[1], Type: t})
	}
	return fields, nil
}

var overridePattern = regexp.MustCompile(`(?s)^(.+?)\s*[=:]\s*([^=:(` + "`" + `]+(?:\(.*\)[^=:()]*)?)$`)
