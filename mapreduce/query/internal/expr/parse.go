package expr

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/parser"
)

// The parser of expr-lang builds the tree, from a translation of the text. Left to itself it would
// round 0.1 and refuse a long ID, take a name in backquotes for text and 7 // 2 for 7, and bind
// `not` more tightly than SQL does. So each name and literal reaches it as _N, where N is the token's
// index, and SQL's operators in its own spelling.

// maxTokens keeps within the parser's limits on nodes and nesting.
const maxTokens = 5000

// operators has the parser's spelling of those that stand between two operands.
var operators = map[string]string{
	"or": "or", "||": "or", "and": "and", "&&": "and", "?": "?", ":": ":", ",": ",", "??": "??",
	"=": "==", "==": "==", "!=": "!=", "<>": "!=", "<": "<", "<=": "<=", ">": ">", ">=": ">=",
	"+": "+", "-": "-", "*": "*", "/": "/", "%": "%", "in": "in", "between": "in", "like": "matches", "ilike": "matches",
	"matches": "matches", "contains": "contains", "startswith": "startsWith", "endswith": "endsWith",
}

// hints are for what people bring from other languages.
var hints = map[string]string{
	"as":       "name a column with NAME=EXPR, and convert a value with int(x), decimal(x, 2), float(x), text(x) or timestamp(x)",
	"::":       "convert a value with int(x), decimal(x, 2), float(x), text(x) or timestamp(x)",
	"case":     "write if(CONDITION, THEN, ELSE)",
	"distinct": "to count distinct values, group by them, and count the rows of that result",
	"desc":     "to sort downwards, put - before the name, as in --sort=-n",
	"asc":      "a sort goes upwards unless the name has - before it",
	"is":       "it takes null or not null; compare other values with ==",
	"//":       "write floor(a / b)",
	"&":        "write and",
	"|":        "write or",
	"~":        "write matches",
	"[":        "the items of a list cannot be picked out; test for one with VALUE in LIST",
	"'":        "its quote is not closed",
	`"`:        "its quote is not closed",
	"`":        "its backquote is not closed",
}

// A syntax is the tree of an expression, with the tokens that its identifiers stand for.
type syntax struct {
	root   ast.Node
	tokens []token
}

// A translator goes once through the tokens, which take turns at being operands and operators.
type translator struct {
	tokens []token
	at     int
	out    []string
	levels []level // the whole text, and each bracket that is open
}

type level struct {
	closer, closerOut string
	nots              int  // each has opened a bracket, which ends where its operand does
	between           bool // the next `and` is part of a `between`
}

func parse(text string) (*syntax, error) {
	t := translator{tokens: tokenize(text), levels: []level{{}}}
	if len(t.tokens) > maxTokens {
		return nil, fmt.Errorf("an expression has more than %d words and symbols", maxTokens)
	}
	err := t.translate()
	if err != nil {
		return nil, fmt.Errorf("cannot read %q: %w", text, err)
	}
	tree, err := parser.Parse(strings.Join(t.out, " "))
	if err != nil {
		return nil, fmt.Errorf("cannot read %q: its operators do not fit together; brackets may help", text)
	}
	return &syntax{root: tree.Node, tokens: t.tokens}, nil
}

func (t *translator) translate() error {
	for {
		err := t.operand()
		if err != nil {
			return err
		}
		for t.peek(0).text != "" && t.peek(0).text == t.level().closer {
			t.close()
		}
		switch {
		case t.at < len(t.tokens):
			err = t.operator()
		case len(t.levels) > 1:
			err = fmt.Errorf("a %s is missing", t.level().closer)
		default:
			t.endNots()
			return nil
		}
		if err != nil {
			return err
		}
	}
}

// peek returns an empty token beyond either end.
func (t *translator) peek(ahead int) token {
	if t.at+ahead < 0 || t.at+ahead >= len(t.tokens) {
		return token{}
	}
	return t.tokens[t.at+ahead]
}

func (t *translator) level() *level { return &t.levels[len(t.levels)-1] }

// take puts out in place of the next token.
func (t *translator) take(out string) {
	t.out = append(t.out, out)
	t.at++
}

func (t *translator) open(closer, out, closerOut string) {
	t.levels = append(t.levels, level{closer: closer, closerOut: closerOut})
	t.take(out)
}

func (t *translator) close() {
	t.endNots()
	t.take(t.level().closerOut)
	t.levels = t.levels[:len(t.levels)-1]
}

func (t *translator) endNots() {
	t.out = append(t.out, strings.Repeat(")", t.level().nots))
	t.level().nots = 0
}

// operand goes through prefixes and opening brackets, up to a name, a literal or an empty pair of brackets.
func (t *translator) operand() error {
	for {
		next := t.peek(0)
		switch word := next.word(); {
		case word == "not":
			t.level().nots++
			t.take("not (")
		case word == "-" && t.peek(1).text != "-", word == "+", word == "!":
			t.take(word)
		case word == "[", word == "(" && t.peek(-1).word() == "in":
			t.open(map[string]string{"(": ")", "[": "]"}[word], "[", "]")
		case word == "(":
			t.open(")", "(", ")")
		case word == "*" && t.peek(-2).word() == "count" && t.peek(1).text == ")",
			(word == "date" || word == "timestamp") && t.peek(1).kind == textToken:
			t.take("")
		case word != "" && word == t.level().closer && slices.Contains([]string{"(", "[", "*"}, t.peek(-1).text):
			return nil
		case next.kind == dateToken:
			return fmt.Errorf("a date goes in quotes, as in '%s'", next.text)
		case next.kind == symbolToken:
			return t.unexpected()
		default:
			t.take("_" + strconv.Itoa(t.at))
			if next.kind != nameToken || t.peek(0).text != "(" {
				return nil
			}
		}
	}
}

func (t *translator) operator() error {
	switch word, after := t.peek(0).word(), t.peek(1); {
	case word == "is" && after.isNull():
		t.take("==")
		return nil
	case word == "is" && after.word() == "not" && t.peek(2).isNull():
		t.take("")
		t.take("!=")
		return nil
	case word == "not" && operators[after.word()] != "":
		t.take("not")
	}
	word, level := t.peek(0).word(), t.level()
	out := operators[word]
	switch {
	case out == "", out == "," && len(t.levels) == 1:
		return t.unexpected()
	case out == "and" && level.between:
		out, level.between = "..", false
	case slices.Contains([]string{"and", "or", "?", ":", ","}, out):
		t.endNots()
	case word == "between":
		level.between = true
	case word == "like", word == "ilike":
		return t.like(word == "ilike")
	}
	t.take(out)
	return nil
}

// like replaces the pattern with the regular expression that means the same.
func (t *translator) like(anyCase bool) error {
	if t.peek(1).kind != textToken {
		return errors.New("like takes a pattern in quotes, such as '/api/%'")
	}
	pattern, err := unquote(t.peek(1).text)
	pattern = "(?s)^" + strings.NewReplacer("%", ".*", "_", ".").Replace(regexp.QuoteMeta(pattern)) + "$"
	if anyCase {
		pattern = "(?i)" + pattern
	}
	t.tokens[t.at+1].text = "'" + strings.ReplaceAll(pattern, "'", "''") + "'"
	t.take("matches")
	return err
}

func (t *translator) unexpected() error {
	next, last := t.peek(0), t.peek(-1)
	if next.text == "" {
		return errors.New("it ends too soon")
	}
	hint := hints[next.word()]
	if last.kind == nameToken {
		hint = cmp.Or(hint, hints[last.word()])
	}
	if hint == "" && last.kind != symbolToken && last.kind != textToken && next.kind != symbolToken {
		hint = "a name that is not one word goes in `backquotes`, and text in 'quotes'"
	}
	return errors.New(strings.TrimSuffix(next.text+" is not expected there; "+hint, "; "))
}

// token returns the one that an identifier stands for.
func (s *syntax) token(identifier string) token {
	i, _ := strconv.Atoi(identifier[1:]) // the translator wrote it
	return s.tokens[i]
}

var identifierPattern = regexp.MustCompile(`_\d+`)

// show returns the text of a node, for an error.
func (s *syntax) show(node ast.Node) string {
	return identifierPattern.ReplaceAllStringFunc(node.String(), func(identifier string) string { return s.token(identifier).text })
}
