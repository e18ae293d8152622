package table

import (
	"encoding"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"time"
)

// A parser reads cells. Its errors complete a sentence whose subject is the cell.
type parser struct {
	Options
	separator string
}

// A setter reads a cell into one field, which is zero beforehand.
type setter func(cell string) error

var errEmpty = errors.New("is empty; to allow that, make the field a pointer or tag it optional")

var truths = map[string]bool{
	"true": true, "t": true, "yes": true, "y": true, "1": true,
	"false": false, "f": false, "no": false, "n": false, "0": false,
}

// nulls are what R, pandas, databases, Hive and spreadsheets write for no value.
var nulls = map[string]bool{"na": true, "n/a": true, "#n/a": true, "<na>": true, "null": true, `\n`: true, "none": true, "nan": true, "nat": true}

const longestNull = len("null")

// IsNullWord reports whether a cell stands for no value, unless it is a value of its column's type.
func IsNullWord(cell string) bool {
	cell = strings.TrimSpace(cell)
	return len(cell) <= longestNull && nulls[strings.ToLower(cell)]
}

// IsHiveNull reports whether a cell is null whatever its column's type.
func IsHiveNull(cell, separator string) bool { return cell == `\N` && separator == hiveSeparator }

// Truth reads true, yes, 1 and their kin.
func Truth(cell string) (truth, ok bool) {
	truth, ok = truths[strings.ToLower(cell)]
	return truth, ok
}

// setter leaves an optional field, or a pointer, zero if its cell is blank, or is a word for null that is not a value too.
func (p parser) setter(field reflect.Value, optional bool) setter {
	if field.Kind() != reflect.Pointer && !optional {
		return p.valueSetter(field)
	}
	value := field
	if field.Kind() == reflect.Pointer {
		value = reflect.New(field.Type().Elem()).Elem()
	}
	set := p.valueSetter(value)
	return func(cell string) error {
		if IsBlank(cell) || IsHiveNull(cell, p.separator) {
			return nil
		}
		value.SetZero()
		err := set(cell)
		switch {
		case err != nil && IsNullWord(cell):
			value.SetZero()
			return nil
		case field.Kind() == reflect.Pointer:
			field.Set(reflect.New(value.Type()))
			field.Elem().Set(value)
		}
		return err
	}
}

func (p parser) valueSetter(field reflect.Value) setter {
	switch target := field.Addr().Interface().(type) {
	case *time.Time:
		var times TimeReader
		return filled(func(cell string) (err error) {
			*target, err = p.time(&times, cell)
			return err
		})
	case encoding.TextUnmarshaler:
		return func(cell string) error {
			if err := target.UnmarshalText([]byte(strings.TrimSpace(cell))); err != nil {
				return fmt.Errorf("is not a %s: %w", field.Type(), err)
			}
			return nil
		}
	}
	switch field.Kind() {
	case reflect.String:
		return func(cell string) error {
			field.SetString(cell)
			return nil
		}
	case reflect.Bool:
		return filled(func(cell string) error {
			truth, ok := Truth(cell)
			if !ok {
				return errors.New("is not true, false, yes, no, 1 or 0")
			}
			field.SetBool(truth)
			return nil
		})
	}
	return p.numberSetter(field)
}

// filled gives set a cell without its spaces, and refuses one that has nothing else.
func filled(set setter) setter {
	return func(cell string) error {
		cell = strings.TrimSpace(cell)
		if cell == "" {
			return errEmpty
		}
		return set(cell)
	}
}
