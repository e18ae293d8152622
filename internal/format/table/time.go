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
	var hour, minute, second int
	switch {
	case len(cell) == len(time.DateTime) && (cell[10] == ' ' || cell[10] == 'T') && cell[13] == ':' && cell[16] == ':':
		hour, minute, second = twoDigits(cell[11:]), twoDigits(cell[14:]), twoDigits(cell[17:])
	case len(cell) != len(time.DateOnly):
		return time.Time{}, false
	}
	century, year, month, day := twoDigits(cell), twoDigits(cell[2:]), twoDigits(cell[5:]), twoDigits(cell[8:])
	if cell[4] != '-' || cell[7] != '-' || century > 99 || year > 99 || month < 1 || month > 12 || day < 1 || hour > 23 || minute > 59 || second > 59 {
		return time.Time{}, false
	}
	t := time.Date(100*century+year, time.Month(month), day, hour, minute, second, 0, time.UTC)
	return t, day <= 28 || day <= 31 && t.Day() == day
}

// twoDigits returns 100 if s does not start with two.
func twoDigits(s string) int {
	if s[0]-'0' > 9 || s[1]-'0' > 9 {
		return 100
	}
	return 10*int(s[0]-'0') + int(s[1]-'0')
}
