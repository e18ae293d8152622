package parquet

import (
	"encoding/binary"
	"math"
	"math/big"
	"slices"
	"strconv"
	"time"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/gfskit/gfskit/internal/format/arrowdata"
)

// A family is the types whose values can be compared with one another, and converted.
type family int

const (
	quantities family = iota + 1 // integers and decimals
	instants                     // in seconds since 1970 in UTC
	spans                        // times of day and durations, in seconds
)

// A scale describes a type whose values are whole numbers of ticks, the lowest byte first.
type scale struct {
	family      family
	width       int
	signed      bool
	tick        *big.Rat // what one is worth
	decimal     bool
	least, most *big.Int // in ticks
}

func scaleOf(t arrow.DataType) (s scale, ok bool) {
	s = scale{family: quantities, width: widthOf(t), signed: !arrow.IsUnsignedInteger(t.ID()), tick: big.NewRat(1, 1)}
	switch t := t.(type) {
	case arrow.DecimalType:
		s.decimal, s.tick = true, powerOfTen(-t.GetScale())
		s.most = new(big.Int).Sub(powerOfTen(t.GetPrecision()).Num(), big.NewInt(1))
		s.least = new(big.Int).Neg(s.most)
		return s, true
	case *arrow.Date32Type:
		s.family, s.tick = instants, big.NewRat(86400, 1)
	case *arrow.TimestampType:
		s.family, s.tick = instants, big.NewRat(int64(t.Unit.Multiplier()), 1e9)
	case arrow.TemporalWithUnit:
		s.family, s.tick = spans, big.NewRat(int64(t.TimeUnit().Multiplier()), 1e9)
	default:
		if !arrow.IsInteger(t.ID()) {
			return scale{}, false
		}
	}
	s.least, s.most = s.storable()
	return s, true
}

func powerOfTen(n int32) *big.Rat {
	power := new(big.Rat).SetInt(new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(max(n, -n))), nil))
	if n < 0 {
		power.Inv(power)
	}
	return power
}

// storable returns the range of ticks that the width allows.
func (s *scale) storable() (least, most *big.Int) {
	least, most = new(big.Int), new(big.Int).Lsh(big.NewInt(1), uint(8*s.width))
	if s.signed {
		least.Neg(most.Rsh(most, 1))
	}
	return least, most.Sub(most, big.NewInt(1))
}

// small returns a value's ticks, if they fit 64 bits with a sign.
func (s *scale) small(value []byte) (ticks int64, ok bool) {
	var word uint64
	switch len(value) {
	case 1:
		word = uint64(value[0])
	case 2:
		word = uint64(binary.LittleEndian.Uint16(value))
	case 4:
		word = uint64(binary.LittleEndian.Uint32(value))
	default:
		word = binary.LittleEndian.Uint64(value)
	}
	if !s.signed {
		return int64(word), word <= math.MaxInt64
	}
	if len(value) > 8 {
		return arrowdata.Small(value)
	}
	unused := 64 - 8*len(value)
	return int64(word<<unused) >> unused, true
}

// putSmall is the reverse of small.
func putSmall(to []byte, ticks int64) {
	for ; len(to) >= 8; to, ticks = to[8:], ticks>>63 {
		binary.LittleEndian.PutUint64(to, uint64(ticks))
	}
	for i := range to {
		to[i] = byte(ticks >> (8 * i))
	}
}

// worth returns what a value stands for.
func (s *scale) worth(value []byte) *big.Rat {
	worth := new(big.Rat).SetInt(arrowdata.Big(value, s.signed))
	return worth.Mul(worth, s.tick)
}

// encode is the reverse of worth, if the type has such a value.
func (s *scale) encode(worth *big.Rat) (value []byte, ok bool) {
	ticks := new(big.Rat).Quo(worth, s.tick)
	if !ticks.IsInt() || ticks.Num().Cmp(s.least) < 0 || ticks.Num().Cmp(s.most) > 0 {
		return nil, false
	}
	return s.bytes(ticks.Num()), true
}

func (s *scale) bytes(ticks *big.Int) []byte {
	modulus := new(big.Int).Lsh(big.NewInt(1), uint(8*s.width))
	value := new(big.Int).Mod(ticks, modulus).FillBytes(make([]byte, s.width))
	slices.Reverse(value)
	return value
}

// ofFloat returns what a float of so many bits stands for, or nil if it is not finite. Beside
// decimals it is the number that it is printed as, so that 0.1 is a tenth.
func (s *scale) ofFloat(f float64, bits int) *big.Rat {
	exact := new(big.Rat).SetFloat64(f)
	if exact != nil && s.decimal {
		exact.SetString(strconv.FormatFloat(f, 'e', -1, max(bits, 32)))
	}
	return exact
}

func seconds(t time.Time) *big.Rat {
	whole := big.NewRat(t.Unix(), 1)
	return whole.Add(whole, big.NewRat(int64(t.Nanosecond()), 1e9))
}

// floatOf reads a float of 16, 32 or 64 bits.
func floatOf(value []byte) float64 {
	switch len(value) {
	case 8:
		return math.Float64frombits(binary.LittleEndian.Uint64(value))
	case 4:
		return float64(math.Float32frombits(binary.LittleEndian.Uint32(value)))
	}
	return arrowdata.Half(binary.LittleEndian.Uint16(value))
}
