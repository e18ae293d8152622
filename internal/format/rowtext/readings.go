package rowtext

import (
	"strings"

	"github.com/gfskit/gfskit/internal/format/table"
)

// The decimal marks, as a type's Written has them.
const point, comma = "point", "comma"

// The readings of a cell are the numbers that it may mean. They are the same, unless the decimal mark is in doubt.
type readings struct {
	ifPoint, ifComma numeral
	mark             string // the decimal mark, if the cell shows it
	// presumed says that the mark is a point unless other cells show a comma.
	presumed bool
	// code marks the likes of 007 and +1555, whose spelling matters.
	code bool
	// weak marks the likes of 1e5 and 555 123 456, which are numbers only among numbers with fractions.
	weak bool
}

func (r readings) twoWays() bool { return r.ifPoint != r.ifComma }

func readingsOf(cell, separator string) (r readings, ok bool) {
	n, plain := numeralOf(cell)
	if plain && (len(n.fraction) != 3 || separator == ",") {
		r = readings{ifPoint: n, ifComma: n}
		if n.fraction != "" {
			r.mark = point
		}
	} else {
		r, ok = groupedReadings(cell, separator)
		if !ok {
			return r, false
		}
		n = r.ifPoint
	}
	r.code = !n.nonFinite && (n.text[0] == '+' || len(n.whole) > 1 && n.whole[0] == '0' || cell[len(cell)-1]-'0' > 9)
	r.weak = r.weak || n.nonFinite || n.fraction == "" && n.exponent != "" && n.exponent[0]-'0' <= 9
	return r, true
}

func groupedReadings(cell, separator string) (r readings, ok bool) {
	ifPoint, ifComma := table.Readings(cell)
	var pointOK, commaOK bool
	r.ifPoint, pointOK = numeralOf(ifPoint)
	r.ifComma, commaOK = numeralOf(ifComma)
	switch {
	case !commaOK:
		r.ifComma, r.mark = r.ifPoint, point
	case !pointOK:
		r.ifPoint, r.mark = r.ifComma, comma
	}
	hasComma := strings.Contains(cell, ",")
	r.presumed = !hasComma && separator != ";"
	// Telephone numbers and addresses also come in groups.
	r.weak = r.ifPoint.fraction == "" && strings.ContainsAny(cell, ". ") && (separator != ";" || r.mark != comma)
	return r, pointOK || commaOK
}
