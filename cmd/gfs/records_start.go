package main

import (
	"errors"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/gfskit/gfskit/recordio"
)

const startUsage = "[--since TIME|DURATION | --last N | --from-end]"

// startFlags say where reading starts, if not at the oldest record.
type startFlags struct {
	since   instant
	last    lastCount
	fromEnd bool
}

func (s *startFlags) register(flags *pflag.FlagSet) {
	flags.Var(&s.since, "since", "start at a time, such as '2026-03-01 09:00', or that long ago, such as 1h")
	flags.Var(&s.last, "last", "start N records before the end")
	flags.BoolVar(&s.fromEnd, "from-end", false, "start after the last record")
}

func (s *startFlags) check() error {
	var given []string
	if !s.since.IsZero() {
		given = append(given, "--since")
	}
	if s.last.given {
		given = append(given, "--last")
	}
	if s.fromEnd {
		given = append(given, "--from-end")
	}
	if len(given) > 1 {
		return usagef("%s each say where to start; give one", strings.Join(given, " and "))
	}
	return nil
}

func (s *startFlags) apply(cfg *recordio.ReaderConfig) {
	cfg.Since, cfg.Last = s.since.Time, s.last.n
	cfg.FromEnd = s.fromEnd || s.last.given && s.last.n == 0 // to a reader, a Last of 0 means all
}

// A lastCount is a whole number, for which 0 differs from none.
type lastCount struct {
	n     int64
	given bool
}

func (c *lastCount) Type() string   { return "N" }
func (c *lastCount) String() string { return strconv.FormatInt(c.n, 10) }

func (c *lastCount) Set(s string) error {
	n, err := strconv.ParseInt(s, 10, 64)
	if err != nil || n < 0 {
		return errors.New("want a whole number, 0 or more")
	}
	*c = lastCount{n, true}
	return nil
}

// An instant is a time, which can also be given by how long ago it was.
type instant struct{ time.Time }

func (i *instant) Type() string { return "TIME" }

func (i *instant) String() string {
	if i.IsZero() {
		return ""
	}
	return i.Format(time.RFC3339Nano)
}

func (i *instant) Set(s string) error {
	t, ok := parseInstant(s, time.Now())
	if !ok {
		return errors.New("want a time such as 2026-03-01, '2026-03-01 09:00' or 2026-03-01T09:00:00Z, or how long ago, such as 90m or 7d")
	}
	// No record lies outside these, and the zero time would mean that none was given.
	earliest, latest := time.Unix(0, 1), time.Unix(0, math.MaxInt64)
	switch {
	case t.Before(earliest):
		t = earliest
	case t.After(latest):
		t = latest
	}
	i.Time = t
	return nil
}

// parseInstant takes a time without a zone to be in that of now.
func parseInstant(s string, now time.Time) (time.Time, bool) {
	if ago, err := parseDuration(s); err == nil {
		return now.Add(-ago), ago >= 0
	}
	layouts := []string{time.DateOnly}
	for _, clock := range []string{"T15:04", "T15:04:05", " 15:04", " 15:04:05"} {
		for _, zone := range []string{"", "Z07:00", "Z0700", " Z07:00", " Z0700"} {
			layouts = append(layouts, time.DateOnly+clock+zone)
		}
	}
	for _, layout := range layouts {
		if t, err := time.ParseInLocation(layout, s, now.Location()); err == nil {
			return t, true
		}
	}
	return time.Time{}, false
}
