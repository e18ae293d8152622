package expr

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/expr-lang/expr/ast"

	"github.com/gfskit/gfskit/internal/format/value"
)

// A compiler turns the tree of one expression into closures.
type compiler struct {
	*syntax
	scope *Scope
	// aggregates is set outside the calls in an item of aggregates, where a row holds their results.
	aggregates *Aggregates
}

func compile(text string, scope *Scope, aggregates *Aggregates) (*Expr, error) {
	tree, err := parse(text)
	if err != nil {
		return nil, err
	}
	compiled, err := compiler{tree, scope, aggregates}.operands(tree.root)
	if err != nil {
		return nil, err
	}
	compiled[0].text = strings.TrimSpace(text)
	return compiled[0], nil
}

func (c compiler) node(node ast.Node) (*Expr, error) {
	switch n := node.(type) {
	case *ast.IdentifierNode:
		return c.atom(c.token(n.Value))
	case *ast.UnaryNode:
		return c.apply(n, prefixes[n.Operator], n.Node)
	case *ast.ConditionalNode:
		return c.apply(n, choose, n.Cond, n.Exp1, n.Exp2)
	case *ast.BinaryNode:
		if n.Operator == "in" {
			return c.in(n)
		}
		if infixes[n.Operator] != nil {
			return c.apply(n, infixes[n.Operator], n.Left, n.Right)
		}
	case *ast.CallNode:
		return c.call(n)
	}
	return nil, fmt.Errorf("%s can only follow in", c.show(node))
}

func (c compiler) atom(t token) (*Expr, error) {
	switch word := t.word(); {
	case t.kind == textToken:
		text, err := unquote(t.text)
		return constant(value.OfText(text), textType, t.text), err
	case t.kind == numberToken:
		n, ok := parseNumber(t.text)
		if !ok {
			return nil, fmt.Errorf("%s has too many digits: a decimal has %d, and a float is written like 1.5e40", t.text, value.MaxDigits)
		}
		return number(n, t.text), nil
	case t.isNull():
		return constant(value.Value{}, value.Type{}, t.text), nil
	case word == "true", word == "false":
		return constant(value.OfBool(word == "true"), boolType, t.text), nil
	case c.aggregates != nil:
		return nil, fmt.Errorf("%s has a value for each row; put it in an aggregate such as max(%[1]s), or in --group-by", t.text)
	}
	return c.scope.find(t.text)
}

func (c compiler) in(n *ast.BinaryNode) (*Expr, error) {
	list, ok := n.Right.(*ast.ArrayNode)
	if ok {
		return c.apply(n, among, append([]ast.Node{n.Left}, list.Nodes...)...)
	}
	bounds, ok := n.Right.(*ast.BinaryNode)
	if ok && bounds.Operator == ".." {
		return c.apply(n, between, n.Left, bounds.Left, bounds.Right)
	}
	return c.apply(n, inList, n.Left, n.Right)
}

func (c compiler) call(n *ast.CallNode) (*Expr, error) {
	typed := c.token(n.Callee.String()).text
	name := strings.ToLower(typed)
	name = cmp.Or(otherNames[name], name)
	if slices.Contains(aggregateNames, name) {
		return c.aggregate(name, n)
	}
	f, ok := functions[name]
	if !ok {
		return nil, noSuchFunction(typed)
	}
	if len(n.Arguments) < f.least || len(n.Arguments) > f.most {
		return nil, fmt.Errorf("%s has the wrong number of arguments; write %s(%s)", c.show(n), name, f.usage)
	}
	return c.apply(n, f.build, n.Arguments...)
}

// apply evaluates at once what depends on no row, so that it can serve as a constant.
func (c compiler) apply(node ast.Node, build builder, nodes ...ast.Node) (*Expr, error) {
	args, err := c.operands(nodes...)
	if err != nil {
		return nil, err
	}
	built, err := build(args)
	if err != nil {
		return nil, err
	}
	e := &Expr{Type: built.Type, text: c.show(node), eval: built.eval, conditions: built.conditions, period: built.period}
	if !allConstant(args) {
		return e, nil
	}
	v, err := e.Eval(nil)
	return constant(v, e.Type, e.text), err
}

func allConstant(args []*Expr) bool {
	return !slices.ContainsFunc(args, func(e *Expr) bool { return !e.constant })
}

// operands refuses "country" = 'US'. In SQL that tests a column, and here it would quietly be false.
func (c compiler) operands(nodes ...ast.Node) ([]*Expr, error) {
	args := make([]*Expr, len(nodes))
	for i, node := range nodes {
		var err error
		args[i], err = c.node(node)
		if err != nil {
			return nil, err
		}
	}
	if !allConstant(args) {
		return args, nil
	}
	for _, arg := range args {
		path := c.scope.schema.Path(arg.value().Text())
		if path != nil && arg.text[0] == '"' {
			return nil, fmt.Errorf("%s is text; write %s for the column, or use single quotes for the text", arg.text, value.QuotePath(path))
		}
	}
	return args, nil
}
