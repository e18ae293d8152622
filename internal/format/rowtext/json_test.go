package rowtext

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/internal/format/value"
)

func mustAdd(t *testing.T, in *Inferrer, lines ...string) {
	t.Helper()
	for _, line := range lines {
		err := in.AddJSON(line)
		if err != nil {
			t.Fatalf("%.100q: %v", line, err)
		}
	}
}

func mustType(t *testing.T, text string) value.Type {
	t.Helper()
	typ, err := value.ParseType(text)
	if err != nil {
		t.Fatal(err)
	}
	return typ
}

// typeOfValues infers the type of a field v from lines that have these values.
func typeOfValues(t *testing.T, partial bool, values ...string) string {
	t.Helper()
	in := Inferrer{Partial: partial}
	for _, v := range values {
		mustAdd(t, &in, `{"v":`+v+`}`)
	}
	return in.Schema()[0].Type.String()
}

func TestTypesOfJSON(t *testing.T) {
	for values, want := range map[string]string{
		`1|null|-2`:                         "int",
		`1|2.50`:                            "decimal(38,2)",
		`1|12345678901234567890`:            "decimal(38,0)",
		`12345678901234.56`:                 "decimal(38,2)",
		`1709283600.123456`:                 "decimal(38,6)",
		`0.1|0.30000000000000004`:           "float",
		`0.10000000000000001`:               "float",
		`1|1e-7`:                            "float",
		`1|NaN|-Infinity`:                   "float",
		`1e-7|0.123456789012345678`:         "decimal(38,18)",
		`9007199254740993|NaN`:              "json",
		`1e999`:                             "json",
		strings.Repeat("7", 39):             "json",
		`"007"|"12"`:                        "text",
		`"true"`:                            "text",
		`"2024-02-29"`:                      "date",
		`"2023-02-29"`:                      "text",
		`"2024-02-29"|""`:                   "text",
		`"31/01/2024"`:                      "text",
		`"2024-02-29T10:00:00"`:             "text",
		`"2024-02-29 10:00:00+01:00"`:       "timestamp",
		`"2024-02-29T10:00:00.5-0800"`:      "timestamp",
		`"2024-02-29T10:00:00Z"`:            "timestamp",
		`"2024-02-29T10:00:00.1234567Z"`:    "timestamp(9)",
		`"2024-02-29T10:00:00.1234567891Z"`: "text",
		`1|"1"`:                             "json",
		`1|true`:                            "json",
		`[1]|{"a":1}`:                       "json",
		`[]|[1,null]|[2.5]`:                 "list(decimal(38,1))",
		`[1,"a"]`:                           "list(json)",
		`[]`:                                "list(null)",
		`null`:                              "null",
		`{}`:                                "json",
		`{}|{"b":1}|{"a":{"c":[]},"b":2}`:   "struct(b int, a struct(c list(null)))",
		`{"a":1,"A":"x","a":2.5}`:           "struct(a decimal(38,1), A text)",
	} {
		if got := typeOfValues(t, false, strings.Split(values, "|")...); got != want {
			t.Errorf("%s is %s, want %s", values, got, want)
		}
	}
}

func TestAFieldOfNullsTakesAnyValueIfTheSampleIsPartial(t *testing.T) {
	if got := typeOfValues(t, true, `{"a":null,"b":[]}`); got != "struct(a json, b list(json))" {
		t.Errorf("in JSON it is %s", got)
	}
	in := Inferrer{Partial: true}
	in.AddCells([]string{"v"}, nil, Options{})
	if got := in.Schema()[0].Type; got.Kind != value.Text {
		t.Errorf("in CSV it is %s", got)
	}
}

// object returns one with the keys from first up to end.
func object(first, end int, member string) string {
	var members []string
	for i := first; i < end; i++ {
		members = append(members, fmt.Sprintf(`"k%d":%s`, i, member))
	}
	return "{" + strings.Join(members, ",") + "}"
}

func TestMapsBecomeJSON(t *testing.T) {
	var sparse, dense []string
	for i := range manyFields + 1 {
		sparse, dense = append(sparse, object(i, i+1, "1")), append(dense, object(i/2, manyFields+1, "1"))
	}
	for _, c := range []struct {
		want   string
		values []string
	}{
		{"json", sparse},
		{"struct(k0 int, k1 int", sparse[:manyFields]},
		{"struct(k0 int, k1 int", dense},
		{"struct(k0 int, k1 int", []string{object(0, maxFields, "1")}},
		{"json", []string{object(0, maxFields+1, "1")}},
		{"struct(id int, by json, z int)", []string{`{"id":1,"by":` + object(0, 400, `{"a":[1],"b":2}`) + `,"z":1}`, `{"by":{"k":1}}`}},
		{strings.Repeat("list(", maxNesting) + "json)", []string{strings.Repeat("[", 5000) + strings.Repeat("]", 5000)}},
	} {
		if got := typeOfValues(t, false, c.values...); !strings.HasPrefix(got, c.want) {
			t.Errorf("%.50s is %.100s, want %s", c.values[0], got, c.want)
		}
	}
}

func TestColumnsBeyondTheLimitAreNotDroppedInSilence(t *testing.T) {
	var in Inferrer
	line := object(0, maxColumns+5, "1")
	mustAdd(t, &in, line)
	d, _ := NewJSONDecoder(in.Schema(), nil, Options{All: true})
	err := d.Decode(line, nil)
	if len(in.Schema()) != maxColumns || !strings.HasSuffix(fmt.Sprint(err), "--schema k10000=int") {
		t.Errorf("%d columns, and %v", len(in.Schema()), err)
	}
}

func TestALineThatIsNoRecordChangesNothing(t *testing.T) {
	var in Inferrer
	mustAdd(t, &in, "\x1e{\"a\":1}\r")
	d, _ := NewJSONDecoder(in.Schema(), [][]string{{"a"}}, Options{})
	for line, want := range map[string]string{
		`{"a":"x","b":1,`:   "unexpected end of JSON input",
		`{"a":"x","b":tru}`: "invalid character '}' in literal true",
		`{"a":1}{"a":2}`:    "after top-level value",
		`[{"a":1}]`:         "jq -c '.[]'",
		`{`:                 "an indented document",
		`[1,2]`:             "is not a JSON object",
		`null`:              "is not a JSON object",
		`"a"`:               "is not a JSON object",
		"":                  ErrBlank.Error(),
	} {
		for _, err := range []error{in.AddJSON(line), d.Decode(line, make(value.Row, 1))} {
			if !strings.Contains(fmt.Sprint(err), want) {
				t.Errorf("%s gives %v, want %s", line, err, want)
			}
		}
	}
	if got := fmt.Sprint(in.Schema()); got != "[{a int}]" {
		t.Errorf("the schema has become %s", got)
	}
}

// decoded returns the field v of a line as JSON, or the error.
func decoded(t *testing.T, typ, line string, opts Options) string {
	t.Helper()
	column := value.Field{Name: "v", Type: mustType(t, typ)}
	d, _ := NewJSONDecoder(value.Schema{column}, [][]string{{"v"}}, opts)
	row := make(value.Row, 1)
	err := d.Decode(line, row)
	if err != nil {
		return err.Error()
	}
	return string(value.AppendJSON(nil, row[0], column.Type))
}

// matches takes the end of an error for all of it.
func matches(got, want string) bool {
	return got == want || strings.HasPrefix(want, "--schema") && strings.HasSuffix(got, want)
}

func TestLateValues(t *testing.T) {
	fixed, declared := Options{FixedScale: true}, Options{Declared: []string{"v"}}
	for _, c := range []struct {
		typ, text string
		opts      Options
		want      string
	}{
		{"int", `1.5`, Options{}, `the column "v" has 1.5, which does not fit its type int; give --schema 'v=decimal(38,1)'`},
		{"int", `1.0`, Options{}, `1.0`},
		{"int", `9223372036854775808`, Options{}, `--schema 'v=decimal(38,0)'`},
		{"int", `"7"`, Options{}, `--schema v=json`},
		{"int", `NaN`, Options{}, `--schema v=float`},
		{"text", `7`, Options{}, `--schema v=json`},
		{"null", `"x"`, Options{}, `--schema v=text`},
		{"float", `9007199254740993`, Options{}, `--schema v=json`},
		{"float", `-Infinity`, Options{}, `"-Infinity"`},
		{"decimal(38,2)", `1.234`, Options{}, `1.234`},
		{"decimal(38,2)", `1.230`, fixed, `1.230`},
		{"decimal(38,2)", `1.234`, fixed, `--schema 'v=decimal(38,3)'`},
		{"decimal(38,2)", `0.30000000000000004`, fixed, `--schema v=float`},
		{"decimal(38,30)", `123456789`, fixed, `--schema v=json`},
		{"date", `"2024-01-01T10:00:00Z"`, Options{}, `--schema v=timestamp`},
		{"timestamp", `"2024-01-01T10:00:00"`, Options{}, `--schema v=text`},
		{"timestamp", `"2024-01-01T10:00:00.1234567Z"`, fixed, `--schema 'v=timestamp(9)'`},
		{"struct(a int)", `{"a":1,"b":null}`, Options{}, `{"a":1}`},
		{"struct(a int)", `{"a":1,"it's":2}`, Options{}, "--schema 'v.`it'\\''s`=int'"},
		{"list(struct(a int))", `[{"a":1},{"b":true}]`, Options{}, `--schema 'v=list(struct(a int, b bool))'`},
		{"json", `{ "a b" : [1, NaN] }`, Options{}, `{"a b":[1,NaN]}`},

		{"int", `" 007"`, declared, `7`},
		{"int", `"NA"`, declared, `null`},
		{"int", `1.5`, declared, `--schema 'v=decimal(38,1)'`},
		{"text", `[1, 2.50]`, declared, `"[1,2.50]"`},
		{"bool", `0`, declared, `false`},
		{"float", `9007199254740993`, declared, `9007199254740993`},
		{"list(text)", `[1,"a"]`, declared, `["1","a"]`},
		{"timestamp", `"2024-01-01 10:00"`, declared, `"2024-01-01T10:00:00Z"`},
		{"date", `"01/02/2024"`, declared, `--schema v=date/dmy`},
		{"date/mdy", `"01/02/2024"`, declared, `"2024-01-02"`},
		{"bytes", `"aGk="`, declared, `"aGk="`},
	} {
		got := decoded(t, c.typ, `{"v":`+c.text+`}`, c.opts)
		if !matches(got, c.want) {
			t.Errorf("%s as %s gives %s, want %s", c.text, c.typ, got, c.want)
		}
	}
}

func TestAFieldThatTheSampleLacked(t *testing.T) {
	const line = `{"v":1,"V":"x"}`
	if got := decoded(t, "int", line, Options{}); got != "1" {
		t.Errorf("if it is not wanted, the line gives %s", got)
	}
	want := `the column "V" has "x", which would be lost, since the sample had no such column; give --schema V=text`
	if got := decoded(t, "int", line, Options{All: true}); got != want {
		t.Errorf("if all are wanted, the line gives %s", got)
	}
}

func TestDecodingAllocatesNothing(t *testing.T) {
	const line = `{"a":"x\ty","skipped":{"b":[1,"\n"]},"u":{"l":[1.5,2],"t":"2024-01-01T10:00:00Z"},"f":0.30000000000000004}`
	var in Inferrer
	mustAdd(t, &in, line)
	d, err := NewJSONDecoder(in.Schema(), [][]string{{"a"}, {"u"}, nil, {"f"}}, Options{})
	row := make(value.Row, 4)
	allocations := testing.AllocsPerRun(10, func() { err = errors.Join(err, d.Decode(line, row)) })
	if allocations > 0 || err != nil || row[0].Text() != "x\ty" || !row[2].IsNull() {
		t.Errorf("%v allocations give %v, %v", allocations, row, err)
	}
}
