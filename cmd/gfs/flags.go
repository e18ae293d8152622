package main

import (
	"errors"
	"strconv"
	"time"

	"github.com/spf13/pflag"

	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/timetext"
)

// The packages behind the commands read zero as "the default". These flag types
// refuse it, so that a value that was typed is never quietly replaced.

func durationVar(flags *pflag.FlagSet, p *time.Duration, name string, value time.Duration, usage string) {
	*p = value
	flags.Var((*duration)(p), name, usage)
}

func countVar(flags *pflag.FlagSet, p *int, name string, value int, usage string) {
	*p = value
	flags.Var((*count)(p), name, usage)
}

func sizeVar(flags *pflag.FlagSet, p *bytesize.Size, name string, value bytesize.Size, usage string) {
	*p = value
	flags.Var((*size)(p), name, usage)
}

// A duration is a positive length of time.
type duration time.Duration

func (d *duration) Type() string { return "DURATION" }

func (d *duration) Set(s string) error {
	parsed, err := timetext.Duration(s)
	if err != nil || parsed <= 0 {
		return errors.New("want a positive duration such as 30s, 72h or 7d")
	}
	*d = duration(parsed)
	return nil
}

func (d *duration) String() string { return timetext.Short(time.Duration(*d)) }

// A count is a positive whole number.
type count int

func (c *count) Type() string   { return "N" }
func (c *count) String() string { return strconv.Itoa(int(*c)) }

func (c *count) Set(s string) error {
	parsed, err := strconv.Atoi(s)
	if err != nil || parsed <= 0 {
		return errors.New("want a whole number, 1 or more")
	}
	*c = count(parsed)
	return nil
}

// A size is a positive number of bytes.
type size bytesize.Size

func (z *size) Type() string   { return "SIZE" }
func (z *size) String() string { return bytesize.Size(*z).String() }

func (z *size) Set(s string) error {
	parsed, err := bytesize.Parse(s)
	if err != nil || parsed == 0 {
		return errors.New("want a positive size such as 512KiB or 64MiB")
	}
	*z = size(parsed)
	return nil
}
