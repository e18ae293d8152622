package rowtext

import (
	"encoding/json"
	"errors"
	"fmt"
	"math/big"
	"math/rand/v2"
	"reflect"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/gfskit/gfskit/internal/format/value"
)

// A writer makes random lines. A field mostly keeps its kind, which follows from its name.
type writer struct {
	*rand.Rand
	salt int
}

var (
	keys    = []string{`a`, `A`, `\u0061`, `b`, `a.b`, `é`, `\"q\"`, ``, `a_key_that_is_longer_than_a_word_or_two`, `c`, `d`}
	scalars = [][]string{
		{`true`, `false`},
		{`0`, `-0`, `7`, `-12`, `999999999999999999`, `9223372036854775807`, `-9223372036854775808`},
		{`1`, `9223372036854775808`, `12345678901234567890123`},
		{`0.1`, `-0.0`, `1.50`, `12`, `12345678901234567890.123456789`, `0.000001`, `1e2`},
		{`0.30000000000000004`, `1e-7`, `2.5E+300`, `3`, `0.25`, `-1.7976931348623157e308`, `4.9e-324`},
		{`""`, `"007"`, `"a\nb"`, `"\u00e9\ud83d\ude00"`, `"\ud83d"`, "\"\xff\"", `"größer als acht Bytes"`, `"{\"a\": 1} "`, `"null"`},
		{`"2024-02-29"`, `"1969-12-31"`, `"0001-01-01"`},
		{`"2024-02-29T23:59:59Z"`, `"1969-12-31T00:00:00.5+05:30"`, `"2024-01-01T00:00:00.123456789-08:00"`, `"2024\u002d01-01T00:00:00Z"`},
	}
)

func oneOf[T any](r *rand.Rand, from []T) T { return from[r.IntN(len(from))] }

func (w writer) space() string {
	return oneOf(w.Rand, []string{"", "", "", "", "", " ", "\t", " \r\n"})
}

func (w writer) value(kind, depth int) string {
	if w.IntN(30) == 0 {
		kind = w.IntN(100)
	}
	switch choice := kind % (len(scalars) + 4); {
	case w.IntN(8) == 0 || depth > 3:
		return "null"
	case choice < len(scalars):
		return oneOf(w.Rand, scalars[choice])
	case choice > len(scalars):
		return w.object(kind, depth+1)
	}
	items := make([]string, w.IntN(4))
	for i := range items {
		items[i] = w.space() + w.value(kind/3+w.salt, depth+1) + w.space()
	}
	return "[" + strings.Join(items, ",") + "]"
}

func (w writer) object(kind, depth int) string {
	members := make([]string, w.IntN(6))
	for i := range members {
		key := w.IntN(len(keys))
		members[i] = fmt.Sprintf(`%s"%s"%s:%s%s%s`, w.space(), keys[key], w.space(), w.space(), w.value(kind+key*7+w.salt, depth), w.space())
	}
	return "{" + strings.Join(members, ",") + w.space() + "}"
}

func (w writer) damage(line string) string {
	at := w.IntN(len(line))
	return line[:at] + oneOf(w.Rand, strings.Split(`|{|}|[|]|"|,|:|\|0|.|e|-|n| |null|"x":1,`, "|")) + line[min(at+w.IntN(2), len(line)):]
}

// paths picks some at any depth. They may repeat and overlap.
func (w writer) paths(fields []value.Field, above []string) (paths [][]string) {
	for _, f := range fields {
		path := within(above, f.Name)
		for w.IntN(3) == 0 {
			paths = append(paths, path)
		}
		paths = append(paths, w.paths(f.Type.Fields, path)...)
	}
	w.Shuffle(len(paths), func(i, j int) { paths[i], paths[j] = paths[j], paths[i] })
	return paths
}

func TestDecoderAgreesWithEncodingJSON(t *testing.T) {
	kinds := map[value.Kind]bool{}
	for seed := range uint64(400) {
		w := writer{rand.New(rand.NewPCG(seed, 0)), int(seed)}
		var in Inferrer
		lines := make([]string, 1+w.IntN(20))
		for i := range lines {
			lines[i] = w.object(0, 0)
			mustAdd(t, &in, lines[i])
		}
		schema := in.Schema()
		for _, f := range schema {
			kinds[f.Type.Kind] = true
		}
		wanted := w.paths(schema, nil)
		d, err := NewJSONDecoder(schema, wanted, Options{All: true, FixedScale: seed%2 == 0})
		if err != nil {
			t.Fatal(err)
		}
		for _, line := range lines {
			err := judge(t, d, schema, wanted, line)
			if err != nil {
				t.Fatalf("seed %d: %q was in the sample, but: %v", seed, line, err)
			}
			for _, late := range []string{w.damage(line), w.damage(line), line[:w.IntN(len(line))], w.object(0, 0)} {
				_ = judge(t, d, schema, wanted, late)
			}
		}
	}
	if len(kinds) != int(value.JSON) { // all but Bytes
		t.Errorf("the columns were only of the kinds %v", kinds)
	}
}

// judge wants a line to give what encoding/json does. If that reads it as an object, only a misfit may refuse it.
func judge(t *testing.T, d *JSONDecoder, schema value.Schema, wanted [][]string, line string) error {
	t.Helper()
	row := make(value.Row, len(wanted))
	err := d.Decode(line, row)
	object, isObject := unmarshal(line).(map[string]any)
	m, isMisfit := errors.AsType[*misfit](err)
	if isObject != (err == nil || isMisfit) || isMisfit && m == nil {
		t.Fatalf("%q gives %v, but encoding/json gives %v", line, err, object)
	}
	for i := 0; i < len(wanted) && err == nil; i++ {
		var want any = object
		for _, name := range wanted[i] {
			members, _ := want.(map[string]any)
			want = members[name]
		}
		typ, _ := schema.Find(wanted[i])
		if !same(row[i], typ, want) {
			t.Fatalf("%q gives %s for %q of type %v, want %v", line, value.AppendJSON(nil, row[i], typ), wanted[i], typ, want)
		}
	}
	return err
}

// unmarshal returns nil for malformed text.
func unmarshal(text string) (v any) {
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.UseNumber()
	if !json.Valid([]byte(text)) || decoder.Decode(&v) != nil {
		return nil
	}
	return v
}

func same(got value.Value, typ value.Type, want any) bool {
	switch {
	case got.IsNull() || want == nil:
		return got.IsNull() && want == nil
	case got.Kind() != typ.Kind:
		return false
	case got.Kind() == value.JSON:
		return reflect.DeepEqual(unmarshal(got.Text()), want) && !strings.ContainsAny(got.Text(), "\r\n")
	}
	switch want := want.(type) {
	case bool:
		return got.Kind() == value.Bool && got.Bool() == want
	case json.Number:
		return got.Text() == string(want) && sameNumber(got, string(want))
	case string:
		at, err := time.Parse(time.RFC3339, strings.Replace(want, " ", "T", 1))
		if err != nil {
			at, _ = time.Parse("2006-01-02T15:04:05-0700", want)
		}
		day, _ := time.Parse(time.DateOnly, want)
		return got.Text() == want && (got.Kind() == value.Text || got.Kind() == value.Date && got.Int()*secondsPerDay == day.Unix() ||
			got.Kind() == value.Time && (got.Time().Equal(at) && at != time.Time{} || got.Time().Equal(day)))
	case []any:
		ok := got.Kind() == value.List && len(got.Items()) == len(want)
		for i := 0; ok && i < len(want); i++ {
			ok = same(got.Items()[i], *typ.Elem, want[i])
		}
		return ok
	}
	members, _ := want.(map[string]any)
	ok := got.Kind() == value.Struct
	for name, member := range members {
		ok = ok && (member == nil || value.Schema(typ.Fields).Index(name) >= 0)
	}
	for i, f := range typ.Fields {
		ok = ok && same(got.Items()[i], f.Type, members[f.Name])
	}
	return ok
}

func sameNumber(got value.Value, want string) bool {
	if got.Kind() == value.Float {
		f, err := strconv.ParseFloat(want, 64)
		return err == nil && got.Float() == f
	}
	exact, _ := new(big.Rat).SetString(want)
	plain, ok := new(big.Rat).SetString(string(value.AppendText(nil, got.Spelled(""), value.Type{})))
	return ok && exact.Cmp(plain) == 0
}

func TestEveryCellOfTheSampleIsRead(t *testing.T) {
	cells := strings.Split(`|NA|nan|inf| |\N|true|0|-0|7|007|+5|5.|.5|1.5|1,5|1.234|1,234|0.123|1.234,5|1,234.5|1.234.567|1,234,567|1 234|`+
		`1e5|1e-5|1e400|1.5e300|0.30000000000000004|12345678901234567890|9007199254740993|x|'007|2024-01-31|2024-01-31 12:00:00.123456789|`+
		`2024-01-31T12:00:00+01:00|2024-01-31 12:00|31/01/2024|01/31/2024|01/02/2024|01/01/2024 10:00|31.01.2024|[1]|−5`, "|")
	random := rand.New(rand.NewPCG(1, 2))
	for range 4000 {
		var in Inferrer
		sample, options := make([]string, 3), make([]Options, 3)
		near := random.IntN(len(cells)) // neighbours are often of one kind
		for i := range sample {
			sample[i] = cells[(near+random.IntN(1+random.IntN(20)))%len(cells)]
			options[i] = Options{Separator: oneOf(random, []string{",", ";", "\t", "\x01"}), FixedScale: true}
			in.AddCells([]string{"v"}, sample[i:i+1], options[i])
		}
		column := in.Schema()[0]
		for i, cell := range sample {
			_, err := NewCellReader(column, options[i]).Read(cell)
			if err != nil {
				t.Fatalf("%q with %+v: %v", sample, options, err)
			}
		}
	}
}
