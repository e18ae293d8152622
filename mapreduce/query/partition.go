package query

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/internal/format/value"
	"github.com/gfskit/gfskit/mapreduce"
)

func (p *plan) partitionOutput() error {
	for _, place := range slices.Backward(p.partitions) {
		key := p.schema[place]
		if err := checkKey(key, p.items[place].Text); err != nil {
			return err
		}
		var last string // most rows are in the partition of the one before
		p.output = mapreduce.PartitionBy(key.Name, func(row value.Row) *string {
			if row[place].IsNull() {
				return nil
			}
			p.scratch = value.AppendText(p.scratch[:0], value.Canonical(row[place], key.Type), key.Type)
			if last != string(p.scratch) {
				last = string(p.scratch)
			}
			return &last
		}, p.output)
	}
	return nil
}

// checkKey allows only keys whose directories have the same names whatever a sample shows.
// Otherwise a run that replaces a partition could put its rows beside the old ones.
func checkKey(key value.Field, text string) error {
	switch t := key.Type; {
	case t.Kind == value.Time:
		return fmt.Errorf("%s is a time, which would give each instant a directory; write day=day(%s), or use hour", key.Name, text)
	case t.Kind == value.Decimal && t.Scale > 0:
		return fmt.Errorf("%s has fractions, so 1.1 and 1.10 would be one partition under two names; give a field --schema %s=text, or compute the text of the name", key.Name, text)
	case t.Kind == value.Text && strings.HasPrefix(t.Maybe, "date"):
		return fmt.Errorf("%s has dates whose order of day and month the sample does not show; give --schema %[2]s=date/dmy, %[2]s=date/mdy or %[2]s=text", key.Name, text)
	case !slices.Contains([]value.Kind{value.Null, value.Bool, value.Int, value.Decimal, value.Text, value.Date}, t.Kind):
		return fmt.Errorf("%s has the type %v, which cannot name a directory", key.Name, t)
	}
	return nil
}
