package table

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"time"
)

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
	if t, ok := isoTime(cell); ok {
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

// isoTime reads the commonest forms quickly: 2024-12-31, and 23:59:00 after it. It leaves all else to package time.
func isoTime(cell string) (_ time.Time, ok bool) {
	const form = "0000-00-00 00:00:00"
	if len(cell) != len(time.DateOnly) && len(cell) != len(form) {
		return time.Time{}, false
	}
	var parts [6]int
	part := 0
	for i := range len(cell) {
		switch c := cell[i]; {
		case form[i] == '0' && c-'0' <= 9:
			parts[part] = 10*parts[part] + int(c-'0')
		case form[i] != '0' && c == form[i] || form[i] == ' ' && c == 'T':
			part++
		default:
			return time.Time{}, false
		}
	}
	t := time.Date(parts[0], time.Month(parts[1]), parts[2], parts[3], parts[4], parts[5], 0, time.UTC)
	inMonth := parts[2] >= 1 && (parts[2] <= 28 || t.Day() == parts[2])
	return t, parts[1] >= 1 && parts[1] <= 12 && inMonth && parts[3] < 24 && parts[4] < 60 && parts[5] < 60
}
