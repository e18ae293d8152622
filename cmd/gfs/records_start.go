package main

import (
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/gfskit/gfskit/internal/timetext"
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

func (i *instant) Set(s string) (err error) {
	i.Time, err = timetext.Moment(s, time.Now())
	return err
}
