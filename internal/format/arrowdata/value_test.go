package arrowdata

import (
	"math"
	"strings"
	"testing"
)

func TestFloatsOf16Bits(t *testing.T) {
	for bits, want := range map[uint16]float64{0x0001: 0x1p-24, 0x83FF: -1023 * 0x1p-24, 0x3C00: 1, 0x7BFF: 65504, 0xFC00: math.Inf(-1)} {
		if got := Half(bits); got != want {
			t.Errorf("%#x is %v, want %v", bits, got, want)
		}
	}
}

func TestIntegersOf128Bits(t *testing.T) {
	zeros, ones := strings.Repeat("\x00", 8), strings.Repeat("\xff", 8)
	for raw, want := range map[string]string{zeros + zeros: "0", ones + ones: "-1", ones + zeros: "18446744073709551615", zeros + ones: "-18446744073709551616"} {
		got := Big([]byte(raw), true)
		n, fits := Small([]byte(raw))
		if got.String() != want || fits != got.IsInt64() || fits && n != got.Int64() {
			t.Errorf("%x is %v, and as an int64 %d, %v; want %s", raw, got, n, fits, want)
		}
	}
}
