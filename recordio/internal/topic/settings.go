package topic

import (
	"cmp"
	"time"

	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/fault"
)

const (
	minSegmentBytes     = bytesize.MiB
	defaultSegmentBytes = 256 * bytesize.MiB
	minAge              = time.Second
	defaultSegmentAge   = time.Hour
)

// Settings has the fields of recordio.TopicConfig, which describes them.
type Settings struct {
	Keep         time.Duration `json:"keep_ns,omitempty"`
	KeepBytes    int64         `json:"keep_bytes,omitempty"`
	SegmentBytes int64         `json:"segment_bytes,omitempty"`
	SegmentAge   time.Duration `json:"segment_age_ns,omitempty"`
}

// Check refuses what is out of range.
func (s Settings) Check() error {
	switch {
	case s.Keep != 0 && s.Keep < minAge:
		return fault.Errorf(fault.Invalid, "records must be kept for at least %v, not %v", minAge, s.Keep)
	case s.KeepBytes < 0:
		return fault.Errorf(fault.Invalid, "the bytes to keep cannot be negative")
	case s.SegmentAge != 0 && s.SegmentAge < minAge:
		return fault.Errorf(fault.Invalid, "a segment's age must be at least %v, not %v", minAge, s.SegmentAge)
	case s.SegmentBytes != 0 && s.SegmentBytes < minSegmentBytes:
		return fault.Errorf(fault.Invalid, "a segment's size must be at least %v, not %v", bytesize.Size(minSegmentBytes), bytesize.Size(s.SegmentBytes))
	}
	return nil
}

// WithDefaults makes a segment a tenth of what is kept, since segments expire whole.
func (s Settings) WithDefaults() Settings {
	size, age := int64(defaultSegmentBytes), defaultSegmentAge
	if s.KeepBytes > 0 {
		size = min(size, max(s.KeepBytes/10, minSegmentBytes))
	}
	if s.Keep > 0 {
		age = min(age, max(s.Keep/10, minAge))
	}
	s.SegmentBytes, s.SegmentAge = cmp.Or(s.SegmentBytes, size), cmp.Or(s.SegmentAge, age)
	return s
}
