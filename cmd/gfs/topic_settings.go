package main

import (
	"fmt"
	"time"

	"github.com/spf13/pflag"

	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/recordio"
)

const topicSettingsUsage = "[--keep DURATION] [--keep-bytes SIZE] [--segment-size SIZE] [--segment-age DURATION]"

// topicSettings are the flags that 'topic create' and 'topic set' share.
type topicSettings struct {
	keep, segmentAge       setting[duration, *duration]
	keepBytes, segmentSize setting[size, *size]
}

func (s *topicSettings) register(flags *pflag.FlagSet) {
	s.keep.least, s.segmentAge.least = duration(time.Second), duration(time.Second)
	s.segmentSize.least = bytesize.MiB
	s.keep.unset, s.keepBytes.unset = "none", "none"
	s.segmentSize.unset, s.segmentAge.unset = "default", "default"

	flags.Var(&s.keep, "keep", `how long a record is kept, such as 7d, or "none" for no limit`)
	flags.Var(&s.keepBytes, "keep-bytes", `how much is kept, such as 100GiB, or "none" for no limit`)
	flags.Var(&s.segmentSize, "segment-size", `size at which the next segment starts; "default" is 256MiB, or a tenth of --keep-bytes if less`)
	flags.Var(&s.segmentAge, "segment-age", `age at which the next segment starts; "default" is a tenth of --keep, from 1s to 1h`)
}

// apply changes the settings that were given.
func (s *topicSettings) apply(cfg *recordio.TopicConfig) {
	if s.keep.given {
		cfg.Keep = time.Duration(s.keep.value)
	}
	if s.keepBytes.given {
		cfg.KeepBytes = int64(s.keepBytes.value)
	}
	if s.segmentSize.given {
		cfg.SegmentBytes = int64(s.segmentSize.value)
	}
	if s.segmentAge.given {
		cfg.SegmentAge = time.Duration(s.segmentAge.value)
	}
}

// A setting is a flag with a least value, and a word that takes the value away again.
type setting[T ~int64, P interface {
	*T
	pflag.Value
}] struct {
	value, least T
	unset        string
	given        bool
}

func (s *setting[T, P]) Type() string { return P(&s.value).Type() }

func (s *setting[T, P]) String() string {
	if s.value == 0 {
		return ""
	}
	return P(&s.value).String()
}

func (s *setting[T, P]) Set(text string) error {
	s.value, s.given = 0, true
	if text == s.unset {
		return nil
	}
	if err := P(&s.value).Set(text); err != nil {
		return fmt.Errorf("%w, or %q", err, s.unset)
	}
	if s.value < s.least {
		return fmt.Errorf("want %v or more", P(&s.least))
	}
	return nil
}
