package parquet

import (
	"cmp"
	"math/big"
	"net/url"
	"path"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/apache/arrow/go/v15/arrow"
)

// A constant is the value that a directory's name gives to every row, or no value for a null.
type constant struct {
	of arrow.DataType
	values
}

// partition looks for the innermost directory called name=value, as Hive and Spark name them.
func (r *reader) partition(column Column) *constant {
	for _, dir := range slices.Backward(strings.Split(path.Dir(r.request.Path), "/")) {
		text, ok := strings.CutPrefix(dir, column.Name+"=")
		if !ok {
			continue
		}
		t := cmp.Or[arrow.DataType](column.Type, arrow.BinaryTypes.String)
		c := &constant{t, newValues(widthOf(t))}
		if text == "__HIVE_DEFAULT_PARTITION__" {
			return c
		}
		if plain, err := url.PathUnescape(text); err == nil {
			text = plain
		}
		value, ok := parseValue(text, t)
		if !ok {
			refuse("the directory %q does not give the column %q a value of the type %v", dir, column.Name, t)
		}
		c.add(value)
		return c
	}
	return nil
}

// parseValue reads strings, bools, dates, integers and decimals.
func parseValue(text string, t arrow.DataType) (value []byte, ok bool) {
	s, _ := scaleOf(t)
	switch {
	case t.ID() == arrow.STRING || t.ID() == arrow.BINARY:
		return []byte(text), true
	case t.ID() == arrow.BOOL:
		set, err := strconv.ParseBool(text)
		return boolValue(set), err == nil
	case s.family == instants:
		day, err := time.Parse(time.DateOnly, text)
		value, ok = s.encode(seconds(day))
		return value, ok && err == nil
	case s.family == quantities && strings.Trim(text, "+-.0123456789") == "":
		if number, ok := new(big.Rat).SetString(text); ok {
			return s.encode(number)
		}
	}
	return nil, false
}
