package rowtext

import (
	"strings"

	"github.com/gfskit/gfskit/internal/format/table"
	"github.com/gfskit/gfskit/internal/format/value"
)

// sights is a set of what has been seen in a field.
type sights uint32

const (
	bools sights = 1 << iota
	numbers
	moments
	texts
	lists
	objects
	nonFinites // strings such as "NaN"
	unshaped   // too many fields, or too deep

	cells       // of CSV, even if empty
	literals    // values of JSON that are neither strings nor null
	nullWords   // such as NA
	weakNumbers // see readings.weak
	fractions   // in numbers that are not weak
	points      // as the decimal mark
	commas      // likewise
	marked      // a cell with a comma, or between semicolons
	twoWays     // such as 1,234
	thousands   // the same between commas
	presumed    // such as 1.234, but not between semicolons
	zoned       // times
	zoneless    // likewise
	nanos       // a time beyond microseconds
	dayFirst    // such as 31/01/2024
	monthFirst  // such as 01/31/2024
	dayOrMonth  // such as 01/02/2024
	unsettled   // nothing in files like its own tells how to read a cell

	kinds = bools | numbers | moments | texts | lists | objects | nonFinites | unshaped
	// manners are how numbers and dates are written. They hold only among files with the same separator.
	manners = points | commas | marked | twoWays | thousands | presumed | dayFirst | monthFirst | dayOrMonth
)

// A shape is what is known of the values of a field.
type shape struct {
	name string
	seen sights
	// shown has the manners by separator. Those in seen are only of the last cell, until the shape is settled.
	shown map[string]sights
	// The numbers, if a doubtful one has a point as its decimal mark, and if it has a comma.
	ifPoint, ifComma extent
	times            table.TimeReader

	elem             *shape
	fields           []*shape
	byName           map[string]*shape
	size             int // fields, at any depth
	objects, members int // how many were seen
}

func (s *shape) has(any sights) bool { return s.seen&any != 0 }

// see adds a sight if it was had.
func (s *shape) see(sight sights, had bool) {
	if had {
		s.seen |= sight
	}
}

func (s *shape) giveUp() { *s = shape{name: s.name, seen: unshaped | literals} }

func (s *shape) field(name string) *shape {
	f := s.byName[name]
	if f == nil {
		if s.byName == nil {
			s.byName = map[string]*shape{}
		}
		f = &shape{name: strings.Clone(name)}
		s.byName[f.name], s.fields = f, append(s.fields, f)
		s.size++
	}
	return f
}

func (s *shape) addLiteral(text string) {
	switch text {
	case "null":
	case "true", "false":
		s.seen |= bools | literals
	default:
		n, ok := numeralOf(text)
		s.seen |= numbers | literals
		s.see(unshaped, !ok)
		s.ifPoint.add(n)
		s.ifComma.add(n)
	}
}

func (s *shape) addString(text string) {
	if s.has(texts) {
		return
	}
	m, ok := strictMoment(text)
	switch {
	case ok:
		s.addMoment(m)
	case isNonFinite(text):
		s.seen |= nonFinites
		s.ifPoint.nonFinite = true
	default:
		s.seen |= texts
	}
}

func (s *shape) addMoment(m table.Moment) {
	s.seen |= moments
	s.see(zoned, m.HasZone)
	s.see(zoneless, m.HasClock && !m.HasZone)
	s.see(nanos, clockScale(m.Time) > usualClockScale)
	s.see(dayFirst, m.Order == table.DayFirst)
	s.see(monthFirst, m.Order == table.MonthFirst)
}

func (s *shape) addCell(cell string, opts Options) {
	s.seen = s.seen&^manners | cells
	cell = strings.TrimSpace(cell)
	switch {
	case cell == "" || s.has(texts) || table.IsHiveNull(cell, opts.Separator):
	case table.IsNullWord(cell):
		s.seen |= nullWords
	case isTrueOrFalse(cell):
		s.seen |= bools
	default:
		r, ok := readingsOf(cell, opts.Separator)
		if ok && !r.code {
			s.addReadings(r, cell, opts.Separator)
		} else {
			s.addWords(cell)
		}
	}
	if s.has(manners) {
		if s.shown == nil {
			s.shown = map[string]sights{}
		}
		s.shown[opts.Separator] |= s.seen & manners
	}
}

func (s *shape) addReadings(r readings, cell, separator string) {
	s.seen |= numbers
	s.ifPoint.add(r.ifPoint)
	s.ifComma.add(r.ifComma)
	s.see(weakNumbers, r.weak)
	s.see(fractions, !r.weak && (r.ifPoint.fraction != "" || r.ifComma.fraction != "" || r.ifPoint.exponent != ""))
	s.see(points, r.mark == point)
	s.see(commas, r.mark == comma)
	s.see(marked, r.twoWays() && !r.presumed || r.mark == point && (separator == ";" || strings.Contains(cell, ",")))
	s.see(presumed, r.twoWays() && r.presumed)
	s.see(thousands, r.twoWays() && !r.presumed && separator == ",")
	s.see(twoWays, r.twoWays() && !r.presumed && separator != ",")
}

// addWords adds a cell that is no number.
func (s *shape) addWords(cell string) {
	m, err := s.times.Read(cell)
	if err == table.ErrDayOrMonth { //nolint:errorlint // it is never wrapped
		either := table.TimeReader{Order: table.DayFirst}
		m, err = either.Read(cell)
		m.Order, s.seen = "", s.seen|dayOrMonth
	}
	if err == nil && !beyondNanos(cell) {
		s.addMoment(m)
	} else {
		s.seen |= texts
	}
}

// Times get one of two scales, since a writer may leave out the zeros at the end of a fraction.
const usualClockScale, finestClockScale = 6, 9

func (s *shape) typeOf(partial bool) value.Type {
	t := s.narrowType(partial)
	switch {
	case t.Kind != value.Null:
		return t
	case !s.has(kinds|nullWords) && !partial:
		return value.Type{}
	case s.has(literals) || !s.has(kinds|cells):
		return value.Type{Kind: value.JSON}
	}
	return value.Type{Kind: value.Text, Maybe: t.Maybe}
}

// narrowType is Null if only Text or JSON holds the values.
func (s *shape) narrowType(partial bool) value.Type {
	switch s.seen & kinds {
	case bools:
		return value.Type{Kind: value.Bool}
	case numbers, numbers | nonFinites:
		return s.numberType()
	case moments:
		return s.momentType()
	case lists:
		elem := s.elem.typeOf(partial)
		return value.Type{Kind: value.List, Elem: &elem}
	case objects:
		sparse := len(s.fields) > manyFields && s.members*sparseness < s.objects*len(s.fields)
		if len(s.fields) > 0 && !sparse {
			return value.Type{Kind: value.Struct, Fields: s.schema(partial)}
		}
	}
	return value.Type{}
}

func (s *shape) schema(partial bool) value.Schema {
	schema := make(value.Schema, len(s.fields))
	for i, f := range s.fields {
		schema[i] = value.Field{Name: f.name, Type: f.typeOf(partial)}
	}
	return schema
}

func (s *shape) numberType() (t value.Type) {
	e := s.ifPoint
	switch marks := s.seen & (points | commas); {
	case s.has(unsettled), marks == points|commas && s.has(twoWays|thousands):
		return value.Type{Maybe: "decimal/comma"}
	case marks == commas:
		e, t.Written = s.ifComma, comma
	case !s.has(commas) && s.has(marked):
		t.Written = point
	}
	t.Kind = e.kind()
	if t.Kind == value.Decimal {
		t.Scale = e.scale
	}
	longID := e.beyondInt && !e.fraction && !s.has(literals)
	amongFractions := s.has(fractions) && e.fraction
	switch {
	case s.has(weakNumbers) && !amongFractions:
		return value.Type{}
	case longID && t.Kind == value.Decimal:
		return value.Type{Maybe: t.String()}
	case longID:
		return value.Type{}
	case s.has(presumed) && !s.has(commas) && t.Kind != value.Null:
		t.Maybe = "decimal/comma"
	}
	return t
}

func (s *shape) momentType() (t value.Type) {
	switch orders := s.seen & (dayFirst | monthFirst); {
	case s.has(unsettled), orders == dayFirst|monthFirst:
		t.Maybe = "date/dmy"
		if s.has(zoned | zoneless) {
			t.Maybe = "timestamp/dmy"
		}
		return t
	case orders == dayFirst:
		t.Written = table.DayFirst
	case orders == monthFirst:
		t.Written = table.MonthFirst
	}
	switch {
	case s.has(zoned) && s.has(zoneless): // those without one are hardly in UTC
		return value.Type{}
	case s.has(nanos):
		t.Kind, t.Scale = value.Time, finestClockScale
	case s.has(zoned | zoneless):
		t.Kind, t.Scale = value.Time, usualClockScale
	default:
		t.Kind = value.Date
	}
	return t
}
