package table

import (
	"encoding"
	"errors"
	"fmt"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// A parser reads cells. Its errors complete a sentence whose subject is the cell.
type parser struct {
	Options
	separator rune
}

var truths = map[string]bool{
	"true": true, "t": true, "yes": true, "y": true, "1": true,
	"false": false, "f": false, "no": false, "n": false, "0": false,
}

func (p parser) set(field reflect.Value, cell string) error {
	trimmed := strings.TrimSpace(cell)
	if field.Kind() == reflect.Pointer {
		if trimmed == "" {
			return nil
		}
		field.Set(reflect.New(field.Type().Elem()))
		field = field.Elem()
	}
	if own, ok := field.Addr().Interface().(encoding.TextUnmarshaler); ok && field.Type() != timeType {
		if err := own.UnmarshalText([]byte(trimmed)); err != nil {
			return fmt.Errorf("is not a %s: %w", field.Type(), err)
		}
		return nil
	}
	switch {
	case field.Kind() == reflect.String:
		field.SetString(cell)
	case trimmed == "":
		return errors.New("is empty; to allow that, make the field a pointer or tag it optional")
	case field.Kind() == reflect.Bool:
		truth, ok := truths[strings.ToLower(trimmed)]
		if !ok {
			return errors.New("is not true, false, yes, no, 1 or 0")
		}
		field.SetBool(truth)
	case field.Type() == timeType:
		t, err := p.time(trimmed)
		field.Set(reflect.ValueOf(t))
		return err
	default:
		return p.setNumber(field, trimmed)
	}
	return nil
}

var (
	// Dates with the year last. With points the day is always first.
	numericDate = regexp.MustCompile(`^(\d\d?)[/-](\d\d?)[/-](\d{4})`)
	dateLayouts = []string{"2006-1-2", "2006/1/2", "2.1.2006", "2 Jan 2006", "2-Jan-2006", "2 January 2006", "Jan 2, 2006", "January 2, 2006"}
	// Seconds may have a fraction in any of these.
	clockLayouts = []string{"", " 15:04:05", "T15:04:05", " 15:04", "T15:04", " 15:04:05Z07:00", "T15:04:05Z0700", " 15:04:05 -0700", " 3:04:05 PM", " 3:04 PM"}
)

// time takes one without a zone to be in UTC, so that it is the same on every worker.
func (p parser) time(cell string) (time.Time, error) {
	if p.TimeLayout != "" {
		t, err := time.ParseInLocation(p.TimeLayout, cell, time.UTC)
		if err != nil {
			return t, fmt.Errorf("is not a time like %q", p.TimeLayout)
		}
		return t, nil
	}
	if t, err := time.ParseInLocation(time.RFC3339, cell, time.UTC); err == nil {
		return t, nil
	}
	if parts := numericDate.FindStringSubmatch(cell); parts != nil {
		month, _ := strconv.Atoi(parts[1]) // the pattern admits only digits
		day, _ := strconv.Atoi(parts[2])
		if month > 12 {
			month, day = day, month
		} else if day <= 12 && day != month {
			return time.Time{}, errors.New("may have the day or the month first; set CSVOptions.TimeLayout")
		}
		cell = fmt.Sprintf("%s-%d-%d%s", parts[3], month, day, cell[len(parts[0]):])
	}
	for _, date := range dateLayouts {
		for _, clock := range clockLayouts {
			if t, err := time.ParseInLocation(date+clock, cell, time.UTC); err == nil {
				return t, nil
			}
		}
	}
	return time.Time{}, errors.New("is not a time such as 2024-12-31 23:59:00; set CSVOptions.TimeLayout")
}
