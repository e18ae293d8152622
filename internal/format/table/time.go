package table

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

var (
	// Dates with the year last. With points the day is always first.
	numericDate = regexp.MustCompile(`^(\d\d?)[/-](\d\d?)[/-](\d{4})`)
	dateLayouts = []string{"2006-1-2", "2006/1/2", "2.1.2006", "2 Jan 2006", "2-Jan-2006", "2 January 2006", "Jan 2, 2006", "January 2, 2006"}
	// Seconds may have a fraction in any of these.
	clockLayouts = []string{
		"", " 15:04:05", "T15:04:05", " 15:04", "T15:04", " 3:04:05 PM", " 3:04 PM",
		"T15:04:05Z07:00", " 15:04:05Z07:00", "T15:04:05Z0700", " 15:04:05Z0700", " 15:04:05Z07", "T15:04Z07:00",
		" 15:04:05 -0700", " 15:04:05 -07:00", " 15:04:05 UTC",
	}
)

// The orders of a date such as 01/02/2024.
const (
	DayFirst   = "dmy"
	MonthFirst = "mdy"
)

// Why a [TimeReader] does not read a cell.
var (
	ErrNoTime     = errors.New("is not a time such as 2024-12-31 23:59:00")
	ErrDayOrMonth = errors.New("may have the day or the month first")
)

// A Moment is a cell's date or time, and what its form says.
type Moment struct {
	// Time is in UTC if the cell has no zone, so that it is the same on every worker.
	Time              time.Time
	HasClock, HasZone bool
	// Order is that in which a date such as 31/01/2024 was read. It is empty if no other is possible.
	Order string
}

// A TimeReader reads the dates and times of one column.
type TimeReader struct {
	// Order is DayFirst or MonthFirst. If it is empty, each cell has to show its own.
	Order string

	layout string // that of the last cell, which the next is likely to have
	form   Moment // what that layout has
}

// Read takes a cell that has no spaces around it.
func (r *TimeReader) Read(cell string) (Moment, error) {
	if t, ok := isoTime(cell); ok {
		return Moment{Time: t, HasClock: len(cell) > len(time.DateOnly)}, nil
	}
	if len(cell) > len(time.DateTime) && cell[10] == 'T' && (r.layout == "" || r.form.HasZone) {
		t, err := time.ParseInLocation(time.RFC3339, cell, time.UTC) // package time is quick with this layout
		if err == nil {
			return Moment{Time: t, HasClock: true, HasZone: true}, nil
		}
	}
	cell, order, err := r.yearFirst(cell)
	if err != nil {
		return Moment{}, err
	}
	t, err := time.ParseInLocation(r.layout, cell, time.UTC)
	if err != nil || r.layout == "" {
		t, err = r.findLayout(cell)
	}
	return Moment{t, r.form.HasClock, r.form.HasZone, order}, err
}

// yearFirst rewrites a date such as 31/01/2024, and leaves any other as it is.
func (r *TimeReader) yearFirst(cell string) (_, order string, err error) {
	if !strings.ContainsAny(cell[:min(len(cell), len("31/"))], "/-") {
		return cell, "", nil
	}
	parts := numericDate.FindStringSubmatch(cell)
	if parts == nil {
		return cell, "", nil
	}
	month, _ := strconv.Atoi(parts[1]) // the pattern admits only digits
	day, _ := strconv.Atoi(parts[2])
	switch {
	case day == month:
	case r.Order == DayFirst || r.Order == "" && month > 12:
		month, day, order = day, month, DayFirst
	case r.Order == MonthFirst || day > 12:
		order = MonthFirst
	default:
		return "", "", ErrDayOrMonth
	}
	return fmt.Sprintf("%s-%d-%d%s", parts[3], month, day, cell[len(parts[0]):]), order, nil
}

func (r *TimeReader) findLayout(cell string) (time.Time, error) {
	for _, date := range dateLayouts {
		for _, clock := range clockLayouts {
			if t, err := time.ParseInLocation(date+clock, cell, time.UTC); err == nil {
				r.layout, r.form = date+clock, Moment{HasClock: clock != "", HasZone: strings.ContainsAny(clock, "7U")}
				return t, nil
			}
		}
	}
	return time.Time{}, ErrNoTime
}

func (p parser) time(times *TimeReader, cell string) (time.Time, error) {
	if p.TimeLayout != "" {
		t, err := time.ParseInLocation(p.TimeLayout, cell, time.UTC)
		if err != nil {
			return t, fmt.Errorf("is not a time like %q", p.TimeLayout)
		}
		return t, nil
	}
	moment, err := times.Read(cell)
	if err != nil {
		return time.Time{}, fmt.Errorf("%w; set CSVOptions.TimeLayout", err)
	}
	return moment.Time, nil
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
