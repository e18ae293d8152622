package value

import (
	"slices"
	"strings"
	"testing"
)

func TestATypeIsReadAsItIsWritten(t *testing.T) {
	for text, want := range map[string]string{
		"String": "text", "BIGINT": "int", "double": "float", "decimal": "decimal(38,0)", "numeric( 9 , 2 )": "decimal(38,2)",
		"time": "timestamp", "timestamp(0)": "timestamp(0)", "date/DMY": "date/dmy", "list(decimal(9,2)/comma)": "list(decimal(38,2)/comma)",
		"struct()": "struct()", "null": "null",
		"struct(a: int, `b, ``c``` = list(json), größe bool)": "struct(a int, `b, ``c``` list(json), größe bool)",
	} {
		got := typeOf(t, text).String()
		if got != want || typeOf(t, want).String() != want {
			t.Errorf("%s is written %s, want %s", text, got, want)
		}
	}
}

func TestABadTypeIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		"": "the types are", "integr": "the types are", "list": "list(TYPE)", "list(int": "closing bracket", "int int": `"int" follows`,
		"decimal(39,0)": "up to 38", "decimal(2,3)": "up to 2", "decimal(-1)": "up to 38", "timestamp(10)": "up to 9", "text(5)": "nothing in brackets",
		"struct(a int, a text)": "twice", "struct(a)": "the types are", "text/dmy": "may end in",
	} {
		_, err := ParseType(text)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v, want %s", text, err, want)
		}
	}
}

func TestUnifyGivesTheNarrowestType(t *testing.T) {
	for _, c := range [][3]string{
		{"null", "date/dmy", "date/dmy"}, {"int", "decimal(9,2)", "decimal(38,2)"}, {"decimal(9,2)", "float", "float"},
		{"decimal(9,2)", "decimal(9,4)", "decimal(38,4)"}, {"date/dmy", "timestamp(3)", "timestamp(3)/dmy"}, {"date/dmy", "date/mdy", "date"},
		{"date/dmy", "text", "text"}, {"int", "text", "json"}, {"bool", "int", "json"}, {"list(int)", "int", "json"},
		{"list(null)", "list(int)", "list(int)"}, {"struct(a int)", "struct(a float, b text)", "struct(a float, b text)"},
	} {
		a, b := typeOf(t, c[0]), typeOf(t, c[1])
		if Unify(a, b).String() != c[2] || Unify(b, a).String() != c[2] || a.String() != typeOf(t, c[0]).String() {
			t.Errorf("%s and %s give %v and %v, want %s", c[0], c[1], Unify(a, b), Unify(b, a), c[2])
		}
	}
	narrow := Type{Kind: Int, Stored: "int8"}
	if Unify(narrow, narrow).Stored != "int8" || Unify(narrow, Type{Kind: Int}).Stored != "" {
		t.Error("Stored must be kept if, and only if, both have it")
	}
}

func TestTheExactNameWins(t *testing.T) {
	schema := Schema(typeOf(t, "struct(a struct(b int, c int, `d.e` bool), `a.b` text, `x.y` struct(z date))").Fields)
	for name, want := range map[string][]string{
		"a": {"a"}, "a.b": {"a.b"}, "a.c": {"a", "c"}, "a.d.e": {"a", "d.e"}, "x.y.z": {"x.y", "z"}, "x": nil, "a.": nil, "": nil, "a.c.d": nil,
	} {
		got := schema.Path(name)
		_, found := schema.Find(got)
		if !slices.Equal(got, want) || found != (want != nil) {
			t.Errorf("%q is %q, found %t; want %q", name, got, found, want)
		}
	}
}

func TestNearest(t *testing.T) {
	names := []string{"id", "ms", "status", "state", "user.country", "Unit Price"}
	for name, want := range map[string]string{
		"stauts": "status", "STATE": "state", "unit_price": "Unit Price", "country": "user.country", "ids": "id", "ID": "id", "x": "", "US": "", "latency": "",
	} {
		got := Nearest(name, names)
		if got != want {
			t.Errorf("%s is nearest to %q, want %q", name, got, want)
		}
	}
}
