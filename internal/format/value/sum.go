package value

import (
	"math"
	"math/big"
	"unsafe"

	"github.com/apache/arrow/go/v15/arrow/decimal128"
)

// A Sum adds numbers without ever rounding or overflowing, so the order in which they come, and how they are
// divided among sums that are then merged, cannot change the result. The zero Sum is 0.
type Sum struct {
	// The total is that of these three.
	exact  Value     // of the Ints and Decimals: null or a Decimal
	floats []float64 // of the Floats: smallest first, and no two have a binary place in common
	beyond *big.Rat  // of whatever would overflow those; nearly always nil

	special float64 // the sum of the NaNs and infinities, which overrules the total unless it is 0
}

// hugeFloat is small enough that 2^63 of it have a finite sum.
const hugeFloat = 1e280

// Add adds a number that is not null.
func (s *Sum) Add(v Value) {
	switch f := v.Float(); {
	case v.kind != Float:
		s.addExact(v)
	case math.Abs(f) <= hugeFloat:
		s.addFloat(f)
	case isFinite(f):
		s.addBeyond(toRat(v))
	default:
		s.special += f
	}
}

func (s *Sum) addExact(v Value) {
	x, y, scale, aligned := align(&s.exact, &v)
	sum, fits := addDigits(x, y)
	if aligned && fits {
		s.exact = OfDecimal(sum, scale)
	} else {
		s.addBeyond(toRat(v))
	}
}

// addFloat keeps what each addition rounds away, as in Shewchuk's "Adaptive Precision Floating-Point Arithmetic".
func (s *Sum) addFloat(f float64) {
	kept := s.floats[:0]
	for _, part := range s.floats {
		sum := f + part
		taken := sum - f
		lost := (f - (sum - taken)) + (part - taken)
		if lost != 0 {
			kept = append(kept, lost)
		}
		f = sum
	}
	kept = append(kept, f)
	s.floats = kept
}

func (s *Sum) addBeyond(r *big.Rat) {
	if s.beyond != nil {
		r.Add(r, s.beyond)
	}
	s.beyond = r
}

// AppendTerms appends a few values that stand for all that was added. [Sum.Merge] takes them.
func (s *Sum) AppendTerms(dst Row) Row {
	if !s.exact.IsNull() {
		dst = append(dst, s.exact)
	}
	for _, f := range s.floats {
		dst = append(dst, OfFloat(f))
	}
	if s.special != 0 {
		dst = append(dst, OfFloat(s.special))
	}
	if s.beyond != nil {
		dst = append(dst, OfText(s.beyond.String()))
	}
	return dst
}

// Merge adds another sum, given its terms: numbers, and a fraction as Text.
func (s *Sum) Merge(terms Row) error {
	for _, term := range terms {
		switch {
		case term.kind == Float && isFinite(term.Float()):
			s.addFloat(term.Float()) // even if it has grown huge, so that it is held as if it had never been apart
		case term.kind.IsNumber():
			s.Add(term)
		default:
			r, ok := new(big.Rat).SetString(term.text)
			if !ok {
				return errDamaged
			}
			s.addBeyond(r)
		}
	}
	return nil
}

// Reset makes the sum 0, and keeps its memory.
func (s *Sum) Reset() { *s = Sum{floats: s.floats[:0]} }

// Size is roughly the memory that the sum points to, in bytes.
func (s *Sum) Size() int {
	size := 8 * cap(s.floats)
	if s.beyond != nil {
		size += int(unsafe.Sizeof(*s.beyond)) + (s.beyond.Num().BitLen()+s.beyond.Denom().BitLen())/8
	}
	return size
}

func (s *Sum) total() *big.Rat {
	total := toRat(s.exact)
	for _, f := range s.floats {
		total.Add(total, toRat(OfFloat(f)))
	}
	if s.beyond != nil {
		total.Add(total, s.beyond)
	}
	return total
}

// Decimal returns a sum of Ints and Decimals, at any scale that holds it.
func (s *Sum) Decimal() (Value, error) {
	if s.beyond == nil {
		return OfDecimal(s.exact.Decimal()), nil
	}
	total := s.total()
	scale, _ := total.FloatPrec()
	scale = min(scale, MaxDigits)
	total.Mul(total, new(big.Rat).SetInt(powerOfTen(scale).BigInt()))
	if !total.IsInt() || total.Num().CmpAbs(powerOfTen(MaxDigits).BigInt()) >= 0 {
		return Value{}, errDecimalOverflow
	}
	return OfDecimal(decimal128.FromBigInt(total.Num()), scale), nil
}

// Float returns the float that is nearest to the sum.
func (s *Sum) Float() float64 {
	switch {
	case s.special != 0:
		return canonicalFloat(s.special)
	case s.beyond == nil && len(s.floats) == 0:
		return ToFloat(OfDecimal(s.exact.Decimal()))
	case s.beyond == nil && len(s.floats) <= 2 && s.exact.IsNull():
		sum := 0.0
		for _, f := range s.floats {
			sum += f
		}
		return sum
	}
	f, _ := s.total().Float64()
	return f
}

// Mean returns the sum over a count that is not 0. That of Ints and Decimals is rounded only once.
func (s *Sum) Mean(count int64) float64 {
	if s.special != 0 || len(s.floats) > 0 {
		return s.Float() / float64(count)
	}
	n, scale := s.exact.Decimal()
	i, fits := small(n)
	divisor := float64(count) * math.Pow10(scale)
	if s.beyond == nil && fits && -maxExactFloat <= i && i <= maxExactFloat && divisor < maxExactFloat {
		return float64(i) / divisor
	}
	total := s.total()
	mean, _ := total.Quo(total, big.NewRat(count, 1)).Float64()
	return mean
}
