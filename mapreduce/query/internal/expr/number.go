package expr

import (
	"fmt"
	"math"

	"github.com/gfskit/gfskit/internal/format/value"
)

// number returns a constant.
func number(v value.Value, text string) *Expr {
	t := value.Type{Kind: v.Kind()}
	if t.Kind == value.Decimal {
		_, t.Scale = v.Decimal()
	}
	return constant(v, t, text)
}

// computed is the type of a result of the same kind as x. It need not fit the narrower type that x was stored as.
func computed(x *Expr) value.Type { return value.Type{Kind: x.Type.Kind, Scale: x.Type.Scale} }

func arithmetic(op string, f func(a, b value.Value) (value.Value, error)) builder {
	return func(args []*Expr) (*Expr, error) {
		x, y := args[0], args[1]
		t := value.Unify(computed(x), computed(y))
		switch {
		case isTemporal(x) || isTemporal(y):
			return nil, fmt.Errorf("%s takes numbers, and %s or %s is a time; epoch(x) gives the seconds of one", op, x.text, y.text)
		case op == "+" && t.Kind == value.Text:
			return nil, fmt.Errorf("+ takes numbers; join text with concat(%s, %s), or convert it with int(x) or float(x)", x.text, y.text)
		case op == "/":
			t = floatType
		case op == "*" && t.Kind == value.Decimal:
			t.Scale = x.Type.Scale + y.Type.Scale
		}
		if t.Scale > value.MaxDigits {
			return nil, fmt.Errorf("%s * %s has more than %d digits after the point; use round(x, DIGITS) or float(x) on one", x.text, y.text, value.MaxDigits)
		}
		var result value.Value
		return binary(t, x, y, func(a, b *value.Value) (_ *value.Value, err error) {
			result, err = f(*a, *b)
			if err != nil {
				err = fmt.Errorf("%w, in %s %s %s", err, value.AppendText(nil, *a, x.Type), op, value.AppendText(nil, *b, y.Type))
			}
			return &result, err
		}), need(numeric, args...)
	}
}

func signed(sign int64) builder {
	return func(args []*Expr) (*Expr, error) {
		return unary(computed(args[0]), args[0], func(v value.Value) (value.Value, error) {
			return value.Multiply(v, value.OfInt(sign))
		}), need(numeric, args...)
	}
}

func abs(args []*Expr) (*Expr, error) {
	return unary(computed(args[0]), args[0], func(v value.Value) (value.Value, error) {
		if math.Signbit(value.ToFloat(v)) {
			return value.Multiply(v, value.OfInt(-1))
		}
		return v.Spelled(""), nil
	}), need(numeric, args...)
}

// digitsOf returns how many digits after the point the second argument asks for, if there is one.
func digitsOf(args []*Expr) (int, error) {
	if len(args) == 1 {
		return 0, nil
	}
	n := args[1].value()
	if n.Kind() != value.Int || n.Int() < 0 || n.Int() > value.MaxDigits {
		return 0, fmt.Errorf("the digits after the point are a number from 0 to %d, not %s", value.MaxDigits, args[1].text)
	}
	return int(n.Int()), nil
}

func rounding(how value.Rounding, ofFloat func(float64) float64) builder {
	return func(args []*Expr) (*Expr, error) {
		digits, err := digitsOf(args)
		if err != nil {
			return nil, err
		}
		t, factor := computed(args[0]), math.Pow10(digits)
		t.Scale = min(t.Scale, digits)
		return unary(t, args[0], func(v value.Value) (value.Value, error) {
			switch {
			case v.Kind() == value.Decimal:
				return value.Round(v, digits, how), nil
			case v.Kind() == value.Float && !math.IsInf(v.Float()*factor, 0):
				return value.OfFloat(ofFloat(v.Float()*factor) / factor), nil
			}
			return v.Spelled(""), nil
		}), need(numeric, args[0])
	}
}
