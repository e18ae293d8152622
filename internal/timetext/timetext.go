// Package timetext reads and writes times and durations as people type them.
package timetext

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// Duration is [time.ParseDuration] for text that can also start with whole days: 7d, 1d12h.
func Duration(text string) (time.Duration, error) {
	number, rest, ok := strings.Cut(text, "d")
	if !ok {
		return time.ParseDuration(text)
	}
	days, err := strconv.ParseUint(number, 10, 16)
	if err != nil {
		return 0, fmt.Errorf("invalid duration %q", text)
	}
	return time.ParseDuration(fmt.Sprint(days*24, "h", rest))
}

// Short gives 72h where [time.Duration.String] gives 72h0m0s.
func Short(d time.Duration) string {
	s := d.String()
	if strings.HasSuffix(s, "m0s") {
		s = strings.TrimSuffix(s, "0s")
	}
	if strings.HasSuffix(s, "h0m") {
		s = strings.TrimSuffix(s, "0m")
	}
	return s
}

// Moment reads a date, a date and a time, or a duration that says how long before now.
// Without a zone it takes that of now. A time that UnixNano cannot give as a positive
// number becomes the nearest that it can, so the result is never the zero time.
func Moment(text string, now time.Time) (time.Time, error) {
	t, ok := parseMoment(text, now)
	earliest, latest := time.Unix(0, 1), time.Unix(0, math.MaxInt64)
	switch {
	case !ok:
		return time.Time{}, errors.New("want a time such as 2026-03-01, '2026-03-01 09:00' or 2026-03-01T09:00:00Z, or how long ago, such as 90m or 7d")
	case t.Before(earliest):
		return earliest, nil
	case t.After(latest):
		return latest, nil
	}
	return t, nil
}

func parseMoment(text string, now time.Time) (time.Time, bool) {
	if ago, err := Duration(text); err == nil {
		return now.Add(-ago), ago >= 0
	}
	layouts := []string{time.DateOnly}
	for _, clock := range []string{"T15:04", "T15:04:05", " 15:04", " 15:04:05"} {
		for _, zone := range []string{"", "Z07:00", "Z0700", " Z07:00", " Z0700"} {
			layouts = append(layouts, time.DateOnly+clock+zone)
		}
	}
	for _, layout := range layouts {
		if t, err := time.ParseInLocation(layout, text, now.Location()); err == nil {
			return t, true
		}
	}
	return time.Time{}, false
}
