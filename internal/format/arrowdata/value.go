package arrowdata

import (
	"encoding/binary"
	"encoding/hex"
	"math"
	"math/big"
	"slices"

	"github.com/apache/arrow/go/v15/arrow"
)

// Half returns the value of a float16: a sign, 5 bits of exponent and 10 of fraction.
// Arrow v15's own conversion is wrong below 2^-14.
func Half(bits uint16) float64 {
	sign, exponent, fraction := 1-2*float64(bits>>15), int(bits>>10&0x1F), float64(bits&0x3FF)
	switch {
	case exponent == 0:
		return sign * math.Ldexp(fraction, -24)
	case exponent < 0x1F:
		return sign * math.Ldexp(0x400+fraction, exponent-25)
	case fraction == 0:
		return math.Inf(int(sign))
	}
	return math.NaN()
}

// Small returns an integer in two's complement, lowest byte first, if it fits an
// int64. It has 8 bytes or a multiple of that, as a decimal's has.
func Small(raw []byte) (int64, bool) {
	n := int64(binary.LittleEndian.Uint64(raw))
	for rest := raw[8:]; len(rest) > 0; rest = rest[8:] {
		if int64(binary.LittleEndian.Uint64(rest)) != n>>63 {
			return 0, false
		}
	}
	return n, true
}

// Big returns an integer of any size, lowest byte first, and in two's complement if it is signed.
func Big(raw []byte, signed bool) *big.Int {
	digits := slices.Clone(raw)
	slices.Reverse(digits)
	n := new(big.Int).SetBytes(digits)
	if signed && digits[0] >= 0x80 {
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(raw))))
	}
	return n
}

// UUID marks a binary of 16 bytes in a schema as a UUID, for which Arrow v15 has no type. No array has it.
var UUID arrow.DataType = &uuidType{arrow.FixedSizeBinaryType{ByteWidth: UUIDBytes}}

// UUIDBytes is the size of a UUID.
const UUIDBytes = 16

type uuidType struct{ arrow.FixedSizeBinaryType }

func (*uuidType) String() string { return "UUID" }

// AppendUUID appends the usual text, in lower case. Texts are in the same order as their bytes.
func AppendUUID(text, raw []byte) []byte {
	for _, n := range [...]int{4, 2, 2, 2} {
		text, raw = append(hex.AppendEncode(text, raw[:n]), '-'), raw[n:]
	}
	return hex.AppendEncode(text, raw)
}
