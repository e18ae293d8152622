// Package compat_test holds every build to what releases have promised: the
// lists beside this file, and the data in testdata. See docs/compatibility.md.
package compat_test

import (
	"fmt"
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/internal/promised"
	"github.com/gfskit/gfskit/internal/testcluster"
)

const module = "github.com/gfskit/gfskit/"

func TestPromisedGoAPI(t *testing.T) {
	list := exec.CommandContext(t.Context(), "go", "list", "-export", "-f", "{{.ImportPath}} {{.Name}} {{.Export}}", "./...")
	list.Dir = must(testcluster.Root(t.Context()))
	var offered []string
	for line := range strings.Lines(string(must(testcluster.Output(list)))) {
		fields := strings.SplitN(strings.TrimSuffix(line, "\n"), " ", 3)
		path, name, compiled := strings.TrimPrefix(fields[0], module), fields[1], fields[2]
		// Generated code follows from the protos, which have a list of their own.
		if name == "main" || compiled == "" || strings.HasPrefix(path, "proto/") || slices.Contains(strings.Split(path, "/"), "internal") {
			continue
		}
		open := func(string) (io.ReadCloser, error) { return os.Open(compiled) }
		api := surface{pkg: must(importer.ForCompiler(token.NewFileSet(), "gc", open).Import(fields[0]))}
		for _, name := range api.pkg.Scope().Names() {
			api.object(api.pkg.Scope().Lookup(name))
		}
		offered = append(offered, api.lines...)
	}
	promised.Check(t, "go.txt", offered)
}

// A surface has a line for each thing that a program can depend on, so that
// a compatible change only adds lines.
type surface struct {
	pkg   *types.Package
	lines []string
}

func (s *surface) add(format string, args ...any) {
	s.lines = append(s.lines, strings.TrimPrefix(s.pkg.Path(), module)+": "+fmt.Sprintf(format, args...))
}

func (s *surface) object(object types.Object) {
	if !object.Exported() {
		return
	}
	switch o := object.(type) {
	case *types.Const:
		s.add("const %s %s = %s", o.Name(), s.spell(o.Type()), o.Val().ExactString())
	case *types.Var:
		s.add("var %s %s", o.Name(), s.spell(o.Type()))
	case *types.Func:
		// No other module can name an internal type, so none can use such a function.
		if !strings.Contains(o.Signature().Params().String(), "/internal/") {
			s.add("func %s%s%s", o.Name(), s.typeParams(o.Signature().TypeParams()), s.signature(o))
		}
	case *types.TypeName:
		if named, ok := o.Type().(*types.Named); ok {
			s.named(named)
		} else {
			s.add("type %s = %s", o.Name(), s.spell(types.Unalias(o.Type())))
		}
	}
}

func (s *surface) named(t *types.Named) {
	name := t.Obj().Name()
	declared := "type " + name + s.typeParams(t.TypeParams())
	switch u := t.Underlying().(type) {
	case *types.Struct:
		s.add("%s struct", declared)
		if types.Comparable(u) {
			s.add("type %s is comparable", name)
		}
		for i := range u.NumFields() {
			if f := u.Field(i); f.Exported() && f.Embedded() {
				s.add("type %s embeds %s", name, s.spell(f.Type()))
			} else if f.Exported() {
				s.add("type %s has %s", name, strings.TrimSpace(f.Name()+" "+s.spell(f.Type())+" "+u.Tag(i)))
			}
		}
	case *types.Interface:
		if slices.ContainsFunc(slices.Collect(u.Methods()), func(m *types.Func) bool { return !m.Exported() }) {
			s.add("%s interface, sealed", declared)
		} else {
			s.add("%s interface of %d methods", declared, u.NumMethods()) // one more would break those who implement it
		}
	default:
		s.add("%s %s", declared, s.spell(u))
	}
	for receiver, of := range map[string]types.Type{name: t, "*" + name: types.NewPointer(t)} {
		for selection := range types.NewMethodSet(of).Methods() {
			if m := selection.Obj().(*types.Func); m.Exported() {
				s.add("func (%s) %s%s", receiver, m.Name(), s.signature(m))
			}
		}
	}
}

func (s *surface) typeParams(list *types.TypeParamList) string {
	var params []string
	for p := range list.TypeParams() {
		params = append(params, p.Obj().Name()+" "+s.spell(p.Constraint()))
	}
	if params == nil {
		return ""
	}
	return "[" + strings.Join(params, ", ") + "]"
}

func (s *surface) signature(f *types.Func) string {
	sig := f.Signature()
	return strings.TrimPrefix(s.spell(types.NewSignatureType(nil, nil, nil, sig.Params(), sig.Results(), sig.Variadic())), "func")
}

// spell writes a type without the names of parameters, which are free to change.
func (s *surface) spell(t types.Type) string {
	if basic, ok := t.(*types.Basic); ok && basic.Info()&types.IsUntyped != 0 {
		return basic.Name() // which is no expression
	}
	text := types.TypeString(t, func(p *types.Package) string {
		if p == s.pkg {
			return ""
		}
		return p.Name()
	})
	// The compiler gives the results of a function that ranges over another such names as #rv1.
	expr := must(parser.ParseExpr(strings.ReplaceAll(text, "#rv", "rv")))
	for node := range ast.Preorder(expr) {
		if f, ok := node.(*ast.FuncType); ok {
			for _, list := range []*ast.FieldList{f.Params, f.Results} {
				for i := range list.NumFields() { // TypeString never groups names
					list.List[i].Names = nil
				}
			}
		}
	}
	return types.ExprString(expr)
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}
