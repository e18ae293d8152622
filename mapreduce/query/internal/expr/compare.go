package expr

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/internal/format/value"
)

var (
	// outcomes says whether an operator holds if its left side is less, equal or greater.
	outcomes = map[string][3]bool{
		"=": {false, true, false}, "!=": {true, false, true},
		"<": {true, false, false}, "<=": {true, true, false},
		">": {false, false, true}, ">=": {false, true, true},
	}
	// yearFirst matches a date that no text like 01/02/2026 equals.
	yearFirst = regexp.MustCompile(`^\d{4}-\d\d-\d\d`)
	mirrored  = map[string]string{"=": "=", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}
)

func comparison(op string) builder {
	return func(args []*Expr) (*Expr, error) { return compare(args[0], op, args[1]) }
}

func compare(x *Expr, op string, y *Expr) (*Expr, error) {
	if x.constant && !y.constant || x.value().Kind() == value.Text && isTemporal(y) {
		x, op, y = y, mirrored[op], x
	}
	if y.constant && y.Type.Kind == value.Null && (op == "=" || op == "!=") {
		return nullTest(x, op == "="), nil
	}
	y, err := operandFor(x, y)
	if err == nil && op != "=" && op != "!=" {
		err = cmp.Or(CheckOrder(x.text, x.Type), CheckOrder(y.text, y.Type))
	}
	if err != nil {
		return nil, err
	}
	outcome := outcomes[op]
	e := binary(boolType, x, y, func(a, b *value.Value) (*value.Value, error) {
		return boolean(outcome[1+value.Compare(*a, *b)]), nil
	})
	// NaN is above every number here, but the statistics of files leave it out.
	if x.Type.Kind != value.Float || op[0] != '>' {
		e.conditions = conditionOn(x, op, y.value())
	}
	return e, nil
}

// CheckOrder refuses to order text that may be dates or numbers, since their order is another.
func CheckOrder(name string, t value.Type) error {
	if t.Kind != value.Text || t.Maybe == "" {
		return nil
	}
	what, other := "long numbers, which are often IDs", ""
	switch {
	case strings.HasSuffix(t.Maybe, "/dmy"):
		what, other = "dates that may have the day or the month first", " (or /mdy)"
	case strings.HasSuffix(t.Maybe, "/comma"):
		what, other = "numbers whose decimal mark is in doubt", " (or /point)"
	}
	return fmt.Errorf("%s was read as text, since it has %s; give its column a type, as with --schema '%[1]s=%[3]s'%[4]s, or '%[1]s=text' to compare it as text",
		name, what, t.Maybe, other)
}

// nullTest also serves x == null, which in SQL is never true, and so never what is meant.
func nullTest(x *Expr, wantNull bool) *Expr {
	op := "is not null"
	if wantNull {
		op = "is null"
	}
	return &Expr{Type: boolType, conditions: conditionOn(x, op), eval: func(row value.Row) (*value.Value, error) {
		v, err := x.eval(row)
		return boolean(err == nil && v.IsNull() == wantNull), err
	}}
}

// conditionOn returns none unless x is a field of single values, and the operands are of its kind.
func conditionOn(x *Expr, op string, operands ...value.Value) []Condition {
	unfit := func(v value.Value) bool {
		return v.Kind() != x.Type.Kind || v.Kind() == value.Float && math.IsNaN(v.Float())
	}
	if x.Path == nil || x.Type.Kind == value.Null || x.Type.Kind >= value.List || slices.ContainsFunc(operands, unfit) {
		return nil
	}
	return []Condition{{Path: x.Path, Op: op, Values: operands}}
}

func between(args []*Expr) (*Expr, error) {
	from, err := compare(args[0], ">=", args[1])
	if err != nil {
		return nil, err
	}
	to, err := compare(args[0], "<=", args[2])
	if err != nil {
		return nil, err
	}
	return and([]*Expr{from, to})
}

// among tests its first argument against the others. If it equals none and one is null, so is the result.
func among(args []*Expr) (*Expr, error) {
	x, otherwise := args[0], value.OfBool(false)
	var set []value.Value
	for _, arg := range args[1:] {
		if !arg.constant {
			return nil, fmt.Errorf("the list after in takes constants; write %s == %s, joined with or", x.text, arg.text)
		}
		arg, err := operandFor(x, arg)
		switch {
		case err != nil:
			return nil, err
		case arg.value().IsNull():
			otherwise = value.Value{}
		default:
			set = append(set, arg.value())
		}
	}
	slices.SortFunc(set, value.Compare)
	e := unary(boolType, x, func(v value.Value) (value.Value, error) {
		_, found := slices.BinarySearchFunc(set, v, value.Compare)
		if found {
			return value.OfBool(true), nil
		}
		return otherwise, nil
	})
	if len(set) > 0 {
		e.conditions = conditionOn(x, "in", set...)
	}
	return e, nil
}

// inList tests a value against the items of a List.
func inList(args []*Expr) (*Expr, error) {
	list, item := args[1], &Expr{text: "an item of " + args[1].text}
	switch list.Type.Kind {
	case value.List:
		item.Type = *list.Type.Elem
	case value.Null:
	default:
		return nil, fmt.Errorf("%s is %v, not a list; write x in (a, b), x between a and b, or for a part of a text, contains(x, 'a')", list.text, list.Type.Kind)
	}
	x, err := operandFor(item, args[0])
	return binary(boolType, x, list, func(v, list *value.Value) (*value.Value, error) {
		return boolean(slices.ContainsFunc(list.Items(), func(item value.Value) bool { return value.Compare(item, *v) == 0 })), nil
	}), err
}

// operandFor checks that y can be compared with x. It gives a constant the kind of x, if no outcome changes by that.
func operandFor(x, y *Expr) (_ *Expr, err error) {
	err = checkPeriod(x, y.value())
	if y.value().Kind() == value.Text && isTemporal(x) {
		y, err = timeLiteral(y)
	}
	if err != nil {
		return nil, err
	}
	if y.value().Kind() == value.Text && x.Type.Kind.IsNumber() {
		n, ok := parseNumber(y.value().Text())
		if ok && string(value.AppendText(nil, n, value.Type{})) == y.value().Text() { // '007' is not 7
			y = number(n, y.text)
		}
	}
	if x.Type.Kind == value.Text && strings.HasSuffix(x.Type.Maybe, "/dmy") && yearFirst.MatchString(y.value().Text()) {
		return nil, CheckOrder(x.text, x.Type)
	}
	if !compatible(x.Type, y.Type) {
		return nil, fmt.Errorf("%s is %v and %s is %v, so they cannot be compared; %s", x.text, x.Type, y.text, y.Type, remedy(x, y))
	}
	if y.value().IsNull() {
		return y, nil
	}
	return constant(likeColumn(y.value(), x.Type), y.Type, y.text), nil
}

func likeColumn(v value.Value, t value.Type) value.Value {
	converted := v
	switch {
	case t.Stored == "float32" && v.Kind() == value.Decimal:
		return value.OfFloat(float64(float32(value.ToFloat(v)))) // as the column's own 0.1 was rounded
	case t.Kind == value.Int && v.Kind() == value.Decimal:
		converted, _ = value.ToInt(v)
	case t.Kind > v.Kind():
		converted = widen(v, t.Kind)
	}
	if value.Compare(converted, v) != 0 {
		return v
	}
	return converted
}

func isTemporal(e *Expr) bool { return e.Type.Kind == value.Date || e.Type.Kind == value.Time }

// compatible reports whether the values of two types can be compared, or be the results of one expression.
func compatible(a, b value.Type) bool {
	if a.Kind > b.Kind {
		a, b = b, a
	}
	return a.Kind == value.Null || a.Kind == b.Kind && (a.Kind != value.List && a.Kind != value.Struct || a.Equal(b)) ||
		a.Kind.IsNumber() && b.Kind.IsNumber() || a.Kind == value.Date && b.Kind == value.Time
}

// remedy says how to compare two expressions that are not compatible. If one is a constant, it is y.
func remedy(x, y *Expr) string {
	if !y.constant && (y.Type.Kind == value.Text || y.Type.Kind == value.JSON || isTemporal(x)) {
		x, y = y, x
	}
	switch kind := x.Type.Kind; {
	case kind == value.List:
		return fmt.Sprintf("to look for an item, write %s in %s", y.text, x.text)
	case kind == value.Struct:
		return "compare one of its fields"
	case isTemporal(x):
		return "write a date in quotes, such as '2026-03-01'"
	case kind == value.Bool:
		return "write true or false"
	case kind == value.Text && x.Type.Maybe != "":
		return CheckOrder(x.text, x.Type).Error()
	case kind == value.Text && y.Type.Kind == value.Decimal && y.Type.Scale == 0 && x.Path != nil: // a float would round it
		return fmt.Sprintf("put the number in quotes, or give --schema '%s=decimal(38,0)'", x.text)
	case kind.IsNumber() && y.Type.Kind == value.Text && isTime(y.value().Text()), isTemporal(y):
		return convertOrDeclare(x, "timestamp")
	case kind == value.Text && y.constant:
		return fmt.Sprintf("write '%s' to compare text, or %s", y.text, convertOrDeclare(x, "float"))
	case y.Type.Kind.IsNumber() && (kind == value.Text || kind == value.JSON):
		return convertOrDeclare(x, "float")
	}
	return convertOrDeclare(x, "text")
}

func convertOrDeclare(x *Expr, to string) string {
	if x.Path == nil || x.Type.Kind.IsNumber() && to == "timestamp" {
		return fmt.Sprintf("use %s(%s)", to, x.text)
	}
	return fmt.Sprintf("use %s(%s) or --schema '%[2]s=%[1]s'", to, x.text)
}
