package source

import (
	"math/big"
	"slices"
	"strings"
	"time"

	"github.com/gfskit/gfskit/internal/format/hive"
	"github.com/gfskit/gfskit/internal/format/parquet"
	"github.com/gfskit/gfskit/internal/format/value"
)

// A condition is passed down only where it surely means the same there. Any other is left to the job's own filter.

const secondsPerDay = 24 * 60 * 60

var hiveKinds = map[value.Kind]hive.Kind{
	value.Text: hive.Texts, value.Int: hive.Numbers, value.Decimal: hive.Numbers, value.Date: hive.Dates, value.Time: hive.Times, value.Bool: hive.Bools,
}

// hints returns the conditions for [mapreduce.Options.Partitions] that spare a job the partitions which fail where.
func (t *Table) hints(where []Condition) (hints []string) {
	for _, c := range where {
		column, _ := t.Schema.Find(c.Path)
		kind, ok := hiveKinds[column.Kind]
		// A type that is written in its own way, such as with the day first, does not compare as it reads.
		if !ok || column.Written != "" || len(c.Path) > 1 || !slices.Contains(t.Keys, c.Path[0]) || t.nestedKeys[c.Path[0]] {
			continue
		}
		hint := hive.Hint{Key: c.Path[0], Kind: kind, Op: c.Op}
		if c.Op == "in" {
			hint.Op = "="
		}
		for _, v := range c.Values {
			ok = ok && hiveKinds[v.Kind()] == kind
			if v.Kind() != value.Text {
				v = v.Spelled("")
			}
			hint.Operands = append(hint.Operands, string(value.AppendText(nil, v, column)))
		}
		if ok {
			hints = append(hints, hint.String())
		}
	}
	return hints
}

// parquetConditions returns those that a file can test, given its own columns.
func (r *reader) parquetConditions(stored value.Schema) (conditions []parquet.Condition) {
	for _, c := range r.Where {
		own, _ := stored.Find(c.Path)
		seen, _ := r.Schema.Find(c.Path)
		_, isKey := hive.Find(r.split.File, c.Path[0])
		if isKey || !canName(stored, c.Path) || !comparesAsStored(own, seen, c.Op) {
			continue
		}
		operands := make([]any, len(c.Values))
		for i, v := range c.Values {
			operands[i] = operandOf(v, seen.Kind)
		}
		condition := parquet.Condition{Column: strings.Join(c.Path, "."), Op: c.Op}
		switch {
		case slices.Contains(operands, nil):
			continue
		case c.Op == "in":
			condition.Value = operands
		case len(operands) > 0:
			condition.Value = operands[0]
		}
		conditions = append(conditions, condition)
	}
	return conditions
}

// comparesAsStored takes the type that a file has for a column, and the one that the table has.
func comparesAsStored(own, seen value.Type, op string) bool {
	if own.Kind != seen.Kind && (own.Kind != value.Int || seen.Kind != value.Decimal) {
		return false
	}
	switch own.Kind {
	case value.Bool, value.Int, value.Date, value.Time:
		return true
	case value.Decimal:
		return !strings.HasPrefix(own.Stored, "duration")
	case value.Float: // to SQL a NaN is the greatest number, but Parquet's bounds leave it out
		return own.Stored == "" && op != ">" && op != ">="
	case value.Text:
		return own.Stored == ""
	}
	return false
}

// operandOf returns nil unless Parquet compares a column of some kind with the value exactly.
func operandOf(v value.Value, column value.Kind) any {
	isExact := column == value.Int || column == value.Decimal
	switch kind := v.Kind(); {
	case kind == value.Int && isExact:
		return v.Int()
	case kind == value.Decimal && isExact:
		n, scale := v.Decimal()
		return new(big.Rat).SetFrac(n.BigInt(), new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(scale)), nil))
	case kind != column:
	case kind == value.Bool:
		return v.Bool()
	case kind == value.Float:
		return v.Float()
	case kind == value.Text:
		return v.Text()
	case kind == value.Date:
		return time.Unix(v.Int()*secondsPerDay, 0)
	case kind == value.Time:
		return v.Time()
	}
	return nil
}
