package json

import (
	"strings"
	"time"
	"unsafe"
)

// A day is the date of the last time in UTC that package time has read for us.
// Times mostly come in order, and the next one on that day needs no calendar.
type day struct {
	text     [len(`"2006-01-02T`)]byte
	midnight int64 // in Unix seconds
}

func readTime(p *parser, s string, i int, t *target, to unsafe.Pointer) int {
	const secondsPerDay = 24 * 60 * 60
	stamp := (*time.Time)(to)
	if clock := i + len(p.day.text); at(s, i) == '"' && clock <= len(s) && s[i:clock] == string(p.day.text[:]) {
		seconds, nanos, end := clockInUTC(s, clock)
		if end != failed {
			*stamp = time.Unix(p.day.midnight+seconds, nanos).UTC()
			return end
		}
	}
	text := p.standard(s, i, t.typ)
	if text == "" {
		return failed
	}
	err := stamp.UnmarshalJSON([]byte(text))
	if err == nil && strings.HasSuffix(text, `Z"`) {
		copy(p.day.text[:], text)
		p.day.midnight = stamp.Unix() - (stamp.Unix()%secondsPerDay+secondsPerDay)%secondsPerDay
	}
	return p.after(i+len(text), err)
}

// clockInUTC reads `15:04:05Z"`, with up to nine decimals. It fails on any other form.
func clockInUTC(s string, i int) (seconds, nanos int64, end int) {
	end = i + len("15:04:05")
	if end > len(s) {
		return 0, 0, failed
	}
	clock := s[i:end]
	hour, minute, second := twoDigits(clock[0], clock[1]), twoDigits(clock[3], clock[4]), twoDigits(clock[6], clock[7])
	if hour > 23 || minute > 59 || second > 59 || clock[2] != ':' || clock[5] != ':' {
		return 0, 0, failed
	}
	if point := end; at(s, point) == '.' {
		var fraction uint64
		fraction, end = digits(s, point+1, 0)
		decimals := end - point - 1
		if decimals < 1 || decimals > 9 {
			return 0, 0, failed
		}
		nanos = int64(fraction) * int64(powersOfTen[9-decimals])
	}
	return hour*3600 + minute*60 + second, nanos, skipWord(s, end, `Z"`)
}

// twoDigits returns 100 if they are not digits.
func twoDigits(tens, ones byte) int64 {
	if !isDigit(tens) || !isDigit(ones) {
		return 100
	}
	return int64(tens-'0')*10 + int64(ones-'0')
}
