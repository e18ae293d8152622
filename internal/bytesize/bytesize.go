// Package bytesize reads and prints sizes such as 64MiB.
package bytesize

import (
	"fmt"
	"math"
	"strconv"

	"github.com/dustin/go-humanize"
)

// Size is a number of bytes. A *Size is a flag value.
type Size int64

// Binary units.
const (
	KiB = 1 << 10
	MiB = 1 << 20
	GiB = 1 << 30
	TiB = 1 << 40
)

// Parse reads a size with an optional binary (MiB) or decimal (MB) unit.
func Parse(text string) (Size, error) {
	n, err := humanize.ParseBytes(text)
	if err != nil || n > math.MaxInt64 {
		return 0, fmt.Errorf("%q is not a size such as 4096, 512KiB or 64MiB", text)
	}
	return Size(n), nil
}

// String prints the size exactly, in the largest unit that divides it.
func (s Size) String() string {
	units := []string{"", "KiB", "MiB", "GiB", "TiB"}
	for s != 0 && s%KiB == 0 && len(units) > 1 {
		s, units = s/KiB, units[1:]
	}
	return strconv.FormatInt(int64(s), 10) + units[0]
}

// Approx prints the size rounded for people, such as "1.2 GiB".
func (s Size) Approx() string { return humanize.IBytes(uint64(max(s, 0))) }

// Set implements flag.Value.
func (s *Size) Set(text string) error {
	size, err := Parse(text)
	if err == nil {
		*s = size
	}
	return err
}

// Type implements pflag.Value.
func (*Size) Type() string { return "size" }
