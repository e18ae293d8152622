package typed

import (
	"bytes"
	"math"
	"math/big"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"unsafe"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/decimal128"

	"github.com/gfskit/gfskit/internal/format/arrowdata"
)

// A decimal is an integer, which counts units of 10^-scale. Arrow keeps it in two's
// complement, lowest byte first. Most fit an int64; the others go by way of their text.

// int64Digits is how many digits every int64 can hold.
const int64Digits = 18

// decimalText writes every digit of the scale, such as 1.50, into the memory of text.
func decimalText(text, raw []byte, scale int) []byte {
	if n, ok := arrowdata.Small(raw); ok {
		text = strconv.AppendInt(text[:0], n, 10)
	} else {
		text = arrowdata.Big(raw, true).Append(text[:0], 10)
	}
	if scale == 0 {
		return text
	}
	sign := bytes.Count(text[:1], []byte("-"))
	for len(text)-sign <= scale {
		text = slices.Insert(text, sign, '0')
	}
	return slices.Insert(text, len(text)-scale, '.')
}

func (s site) fromDecimal(t arrow.DecimalType) decoder {
	scale, width := int(t.GetScale()), t.(arrow.FixedWidthDataType).Bytes()
	var set setter[[]byte]
	switch {
	case scale < 0:
		return nil
	case s.unmarshals && s.class != classTime:
		set = s.unmarshal
	case s.class == classInteger || s.class == classFloat:
		set = s.setDigits
	case s.class == classString:
		set = setString
	default:
		return nil
	}
	var text []byte
	slowly := func(raw []byte, to unsafe.Pointer) error {
		text = decimalText(text, raw, scale)
		return set(text, to)
	}
	// Up to 2^53 and 10^22 both numbers are exact as floats, so their quotient is rounded rightly.
	divides := s.Kind() == reflect.Float64 && scale <= 22
	copies := s.class == classInteger && numberType(s.Type).ID() == arrow.INT64 && scale == s.tag.scale
	if s.unmarshals || !divides && !copies {
		return eachFixed(width, slowly)
	}
	divisor := math.Pow10(scale)
	return eachFixed(width, func(raw []byte, to unsafe.Pointer) error {
		switch n, ok := arrowdata.Small(raw); {
		case ok && copies:
			*(*int64)(to) = n
		case ok && -1<<53 <= n && n <= 1<<53:
			*(*float64)(to) = float64(n) / divisor
		default:
			return slowly(raw, to)
		}
		return nil
	})
}

// setDigits sets a number from its text. An integer counts units of its tag's scale, and must be exact.
func (s site) setDigits(text []byte, to unsafe.Pointer) error {
	value := reflect.NewAt(s.Type, to).Elem()
	if s.class == classFloat {
		f, err := strconv.ParseFloat(string(text), s.Bits())
		if err != nil {
			return s.misfit(string(text))
		}
		value.SetFloat(f)
		return nil
	}
	n, ok := parseDecimal(text, s.tag.scale)
	switch low := n.LowBits(); {
	case ok && value.CanInt() && n.HighBits() == int64(low)>>63 && !value.OverflowInt(int64(low)):
		value.SetInt(int64(low))
	case ok && value.CanUint() && n.HighBits() == 0 && !value.OverflowUint(low):
		value.SetUint(low)
	default:
		return s.misfit(string(text))
	}
	return nil
}

// decimalForms leaves out what else a big.Rat takes: other bases, and exponents that cost much time.
var decimalForms = regexp.MustCompile(`^[+-]?((\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?|[1-9]\d*/[1-9]\d*)$`)

// parseDecimal returns a number's units of 10^-scale, if those are whole and fit.
// It takes 1.5 and 15e-1, and 3/2, which is how a big.Rat writes itself.
func parseDecimal(text []byte, scale int) (decimal128.Num, bool) {
	if n, ok := parseShort(text, scale); ok {
		return decimal128.FromI64(n), true
	}
	if !decimalForms.Match(text) {
		return decimal128.Num{}, false
	}
	r, ok := new(big.Rat).SetString(string(text))
	if !ok {
		return decimal128.Num{}, false
	}
	r.Mul(r, new(big.Rat).SetInt(decimal128.GetScaleMultiplier(scale).BigInt()))
	if !r.IsInt() || r.Num().BitLen() > 127 {
		return decimal128.Num{}, false
	}
	return decimal128.FromBigInt(r.Num()), true
}

// parseShort is parseDecimal for plain digits that fit an int64.
func parseShort(text []byte, scale int) (n int64, ok bool) {
	text, negative := bytes.CutPrefix(text, []byte("-"))
	whole, fraction, _ := bytes.Cut(text, []byte("."))
	if len(whole) == 0 || len(fraction) > scale || len(whole)+scale > int64Digits {
		return 0, false
	}
	for _, digits := range [][]byte{whole, fraction} {
		for _, c := range digits {
			if c < '0' || c > '9' {
				return 0, false
			}
			n = n*10 + int64(c-'0')
		}
	}
	for range scale - len(fraction) {
		n *= 10
	}
	if negative {
		n = -n
	}
	return n, true
}

// forDecimal rounds a float to the scale. Any other value must fit as it is.
func (b *builder) forDecimal() {
	precision, scale := int32(b.tag.precision), b.tag.scale
	b.setType(&arrow.Decimal128Type{Precision: precision, Scale: int32(scale)})
	var text []byte
	b.addValue = func(p unsafe.Pointer) (err error) {
		textScale := scale
		switch value := reflect.NewAt(b.shape.Type, p).Elem(); {
		case b.marshals:
			if text, err = b.marshal(p); err != nil {
				return err
			}
		case value.CanInt():
			text, textScale = strconv.AppendInt(text[:0], value.Int(), 10), 0
		case value.CanUint():
			text, textScale = strconv.AppendUint(text[:0], value.Uint(), 10), 0
		case value.CanFloat():
			text = floatText(text, value.Float(), b.Bits(), scale)
		default:
			text = append(text[:0], value.String()...)
		}
		n, ok := parseDecimal(text, textScale)
		if !ok || !n.FitsInPrecision(precision) {
			return b.misfit(strconv.Quote(string(text[:min(len(text), 60)])))
		}
		appendWord(b, n)
		return nil
	}
}

// floatText prefers the shortest digits, so that 4.99 does not become 4.990000000000000213.
func floatText(text []byte, f float64, bits, scale int) []byte {
	text = strconv.AppendFloat(text[:0], f, 'f', -1, bits)
	if _, fraction, _ := bytes.Cut(text, []byte(".")); len(fraction) > scale {
		text = strconv.AppendFloat(text[:0], f, 'f', scale, bits)
	}
	return text
}
