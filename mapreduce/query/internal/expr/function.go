package expr

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/internal/format/value"
)

// A builder checks the types of the arguments of a function or an operator, and returns what computes it.
type builder func(args []*Expr) (*Expr, error)

type function struct {
	least, most int // arguments
	usage       string
	build       builder
}

var functions = map[string]function{
	"if":       {3, 3, "CONDITION, THEN, ELSE", choose},
	"coalesce": {1, math.MaxInt, "x, y, ...", coalesce},

	"int":       {1, 1, "x", toInt},
	"decimal":   {2, 2, "x, DIGITS", toDecimal},
	"float":     {1, 1, "x", toFloat},
	"text":      {1, 1, "x", toText},
	"timestamp": {1, 2, "x[, UNIT]", toTimestamp},

	"abs":   {1, 1, "x", abs},
	"round": {1, 2, "x[, DIGITS]", rounding(value.HalfAway, math.Round)},
	"floor": {1, 1, "x", rounding(value.Floor, math.Floor)},
	"ceil":  {1, 1, "x", rounding(value.Ceiling, math.Ceil)},

	"month": {1, 2, "x[, UNIT]", period("2006-01")},
	"day":   {1, 2, "x[, UNIT]", day},
	"hour":  {1, 2, "x[, UNIT]", period("2006-01-02T15")},
	"epoch": {1, 1, "x", epoch},

	"lower":       {1, 1, "x", lower},
	"upper":       {1, 1, "x", upper},
	"trim":        {1, 1, "x", trim},
	"length":      {1, 1, "x", length},
	"substr":      {2, 3, "x, FROM[, LENGTH]", substr},
	"concat":      {1, math.MaxInt, "x, y, ...", concat},
	"contains":    {2, 2, "x, PART", textTest(strings.Contains)},
	"starts_with": {2, 2, "x, PART", textTest(strings.HasPrefix)},
	"ends_with":   {2, 2, "x, PART", textTest(strings.HasSuffix)},
}

var otherNames = map[string]string{
	"avg": "mean", "ifnull": "coalesce", "string": "text", "date": "day", "len": "length", "substring": "substr",
	"ceiling": "ceil", "startswith": "starts_with", "endswith": "ends_with",
}

// The operators are in the parser's spelling.
var (
	prefixes = map[string]builder{"not": not, "!": not, "-": signed(-1), "+": signed(1)}
	infixes  = map[string]builder{
		"and": and, "&&": and, "or": or, "??": coalesce, // the parser puts && into a < b < c
		"==": comparison("="), "!=": comparison("!="), "<": comparison("<"), "<=": comparison("<="), ">": comparison(">"), ">=": comparison(">="),
		"+": arithmetic("+", value.Add), "-": arithmetic("-", value.Subtract), "*": arithmetic("*", value.Multiply),
		"/": arithmetic("/", value.Divide), "%": arithmetic("%", value.Remainder),
		"contains": textTest(strings.Contains), "startsWith": textTest(strings.HasPrefix), "endsWith": textTest(strings.HasSuffix),
		"matches": matches,
	}
)

func noSuchFunction(name string) error {
	names := append(slices.Sorted(maps.Keys(functions)), aggregateNames...)
	nearest := value.Nearest(name, names)
	if nearest != "" {
		return fmt.Errorf("there is no function %s; did you mean %s?", name, nearest)
	}
	return fmt.Errorf("there is no function %s; the functions are %s", name, strings.Join(names, ", "))
}

// A class is the kinds that an argument may have. Null belongs to each.
type class struct {
	name   string
	kinds  []value.Kind
	remedy string // %[1]s is the argument
}

var (
	truth   = class{"a condition", []value.Kind{value.Bool}, "compare it with something, as in %[1]s is not null"}
	numeric = class{"a number", []value.Kind{value.Int, value.Decimal, value.Float},
		"convert it with int(%[1]s), decimal(%[1]s, 2) or float(%[1]s), or give the column's type in --schema"}
	whole   = class{"an int", []value.Kind{value.Int}, "convert it with int(%[1]s)"}
	textual = class{"text", []value.Kind{value.Text}, "convert it with text(%[1]s)"}
)

func (c class) has(e *Expr) bool {
	return e.Type.Kind == value.Null || slices.Contains(c.kinds, e.Type.Kind)
}

func need(c class, args ...*Expr) error {
	for _, arg := range args {
		if !c.has(arg) {
			return fmt.Errorf("%s is %v, not %s; %s", arg.text, arg.Type.Kind, c.name, fmt.Sprintf(c.remedy, arg.text))
		}
	}
	return nil
}
