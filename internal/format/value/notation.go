package value

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

const (
	// MaxDigits is the most that a Decimal has, before and after the point together.
	MaxDigits = 38
	// usualTimeScale is that of a plain timestamp, as in SQL.
	usualTimeScale = 6
	maxTimeScale   = 9
)

var (
	kindNames = []string{"null", "bool", "int", "decimal", "float", "text", "bytes", "date", "timestamp", "list", "struct", "json"}
	// otherNames are those of SQL, Arrow and pandas.
	otherNames = map[string]Kind{
		"boolean": Bool, "integer": Int, "bigint": Int, "int64": Int, "numeric": Decimal, "double": Float, "float64": Float,
		"string": Text, "str": Text, "varchar": Text, "utf8": Text, "binary": Bytes, "blob": Bytes,
		"time": Time, "datetime": Time, "timestamptz": Time,
	}
	plainName = regexp.MustCompile(`^[\pL_][\pL\pM\pN_]*$`)
	typeToken = regexp.MustCompile("(?:`[^`]*`)+|[\\pL\\pM\\pN_]+|\\S")
)

func (k Kind) String() string { return kindNames[k] }

// writings lists what [Type.Written] may be.
func (k Kind) writings() []string {
	switch {
	case k.IsNumber():
		return []string{"comma", "point"}
	case k == Date || k == Time:
		return []string{"dmy", "mdy"}
	}
	return nil
}

// String returns the form that [ParseType] reads, such as list(decimal(38,2)) or date/dmy. It leaves out Stored.
func (t Type) String() string {
	switch written := t.Written; {
	case written != "":
		t.Written = ""
		return t.String() + "/" + written
	case t.Kind == Decimal:
		return fmt.Sprintf("decimal(%d,%d)", MaxDigits, t.Scale)
	case t.Kind == Time && t.Scale != usualTimeScale:
		return fmt.Sprintf("timestamp(%d)", t.Scale)
	case t.Kind == List:
		return fmt.Sprintf("list(%v)", *t.Elem)
	case t.Kind == Struct:
		fields := make([]string, len(t.Fields))
		for i, f := range t.Fields {
			fields[i] = QuoteName(f.Name) + " " + f.Type.String()
		}
		return "struct(" + strings.Join(fields, ", ") + ")"
	}
	return t.Kind.String()
}

// QuotePath spells a field as a query does, with a dot between its quoted names.
func QuotePath(path []string) string {
	quoted := make([]string, len(path))
	for i, name := range path {
		quoted[i] = QuoteName(name)
	}
	return strings.Join(quoted, ".")
}

// QuoteName puts a name in backquotes, unless it is one word. A backquote within it is doubled.
func QuoteName(name string) string {
	if plainName.MatchString(name) {
		return name
	}
	return "`" + strings.ReplaceAll(name, "`", "``") + "`"
}

// UnquoteName undoes [QuoteName].
func UnquoteName(name string) string {
	if len(name) < 2 || name[0] != '`' || name[len(name)-1] != '`' {
		return name
	}
	return strings.ReplaceAll(name[1:len(name)-1], "``", "`")
}

// ParseType reads what [Type.String] writes, in either case, and the usual other names such as string and double.
// A decimal has room for 38 digits, whatever precision is asked for.
func ParseType(text string) (Type, error) {
	p := typeParser{tokens: typeToken.FindAllString(text, -1)}
	t := p.parse()
	if len(p.tokens) > 0 {
		p.fail("%q follows its end", p.tokens[0])
	}
	if p.err != nil {
		return Type{}, fmt.Errorf("%q is not a type: %w", text, p.err)
	}
	return t, nil
}

// A typeParser has no tokens left after its first error.
type typeParser struct {
	tokens []string
	err    error
}

func (p *typeParser) fail(format string, args ...any) {
	if p.err == nil {
		p.err = fmt.Errorf(format, args...)
	}
	p.tokens = nil
}

func (p *typeParser) next() (token string) {
	if len(p.tokens) > 0 {
		token, p.tokens = p.tokens[0], p.tokens[1:]
	}
	return token
}

func (p *typeParser) accept(token string) bool {
	found := len(p.tokens) > 0 && p.tokens[0] == token
	if found {
		p.next()
	}
	return found
}

func (p *typeParser) number(what string, most int) int {
	n, err := strconv.Atoi(p.next())
	if err != nil || n > most {
		p.fail("%s is a number up to %d", what, most)
	}
	return n
}

func (p *typeParser) kind() Kind {
	word := strings.ToLower(p.next())
	i := slices.Index(kindNames, word)
	if i >= 0 {
		return Kind(i)
	}
	kind, ok := otherNames[word]
	if !ok {
		p.fail("%w", errNoSuchType)
	}
	return kind
}

var errNoSuchType = errors.New("the types are text, int, decimal(38,2), float, bool, date, timestamp, bytes, json, list(TYPE) and struct(NAME TYPE, ...)")

func (p *typeParser) parse() Type {
	t := p.bare()
	if !p.accept("/") {
		return t
	}
	t.Written = strings.ToLower(p.next())
	if !slices.Contains(t.Kind.writings(), t.Written) {
		p.fail("a date or a timestamp may end in /dmy or /mdy, and a number in /comma or /point")
	}
	return t
}

func (p *typeParser) bare() Type {
	t := Type{Kind: p.kind()}
	if !p.accept("(") {
		switch t.Kind {
		case Time:
			t.Scale = usualTimeScale
		case List, Struct:
			p.fail("%w", errNoSuchType)
		}
		return t
	}
	switch t.Kind {
	case Decimal:
		precision := p.number("the precision", MaxDigits)
		if p.accept(",") {
			t.Scale = p.number("the scale", precision)
		}
	case Time:
		t.Scale = p.number("the scale", maxTimeScale)
	case List:
		elem := p.parse()
		t.Elem = &elem
	case Struct:
		t.Fields = p.fields()
	default:
		p.fail("%v takes nothing in brackets", t.Kind)
	}
	if !p.accept(")") {
		p.fail("a closing bracket is missing")
	}
	return t
}

func (p *typeParser) fields() (fields Schema) {
	for len(p.tokens) > 0 && p.tokens[0] != ")" && (fields == nil || p.accept(",")) {
		name := UnquoteName(p.next())
		if fields.Index(name) >= 0 {
			p.fail("it has the field %q twice", name)
		}
		_ = p.accept(":") || p.accept("=")
		fields = append(fields, Field{Name: name, Type: p.parse()})
	}
	return fields
}
