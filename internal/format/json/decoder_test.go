package json

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"
	"unsafe"
)

// printed returns the value of a line as fmt prints it, or its error.
func printed[T any](line string) string {
	value, err := NewDecoder[T](Options{}).Decode(line)
	if err != nil {
		return err.Error()
	}
	return fmt.Sprint(*value)
}

type one[T any] struct{ V T }

func TestNaNAndInfinityAreReadWhereverAFloatIs(t *testing.T) {
	type Embedded struct{ V float32 }
	for _, c := range [][2]string{
		{printed[float64](`NaN`), "NaN"},
		{printed[[]float32](`[NaN, Infinity,-Infinity]`), "[NaN +Inf -Inf]"},
		{printed[map[int]float64](`{"1": -Infinity}`), "map[1:-Inf]"},
		{printed[any](`{"a": [NaN, "NaN"]}`), "map[a:[NaN NaN]]"},
		{printed[struct{ Embedded }](`{"v": Infinity}`), "{{+Inf}}"},
		{printed[one[json.Number]](`{"v": -Infinity}`), "{-Infinity}"},
		{printed[one[int]](`{"unknown": {"a": NaN}, "v": 1}`), "{1}"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %s, want %s", c[0], c[1])
		}
	}
}

func TestAWholeNumberIsAnIntegerInAnyForm(t *testing.T) {
	for text, want := range map[string]string{
		"1.0": "1", "-1.000": "-1", "1e3": "1000", "1.5E+1": "15", "1500e-2": "15", "0.05e2": "5", "-0.0": "0", "0e99999999999": "0",
		"9007199254740993.0": "9007199254740993", "9.223372036854775807e18": "9223372036854775807", "-9223372036854775808.0": "-9223372036854775808",
		"1" + strings.Repeat("0", 500) + "e-499": "10",
	} {
		if got := printed[int64](text); got != want {
			t.Errorf("%s is read as %s", text, got)
		}
	}
	for _, text := range []string{"1.5", "1.00000000000000000001", "1e-1", "1e-400", "9223372036854775808.0", "1e19", "2e19", "1e2147483647", "1e99999999999"} {
		if got := printed[one[int64]](`{"v":` + text + "}"); got != `the field "V" is a JSON number `+text+", which does not fit the type int64" {
			t.Errorf("%s is read as %s", text, got)
		}
	}
}

func TestAnErrorNamesTheRealCause(t *testing.T) {
	type record struct {
		N    int
		F    float64
		Name string
		Raw  json.RawMessage
		In   []one[uint8]
		At   time.Time
	}
	for line, want := range map[string]string{
		`{"n":1.0,"f":NaN,"name":5}`:   `the field "Name" is a JSON number, which does not fit the type string`,
		`{"name":5,"f":NaN}`:           `the field "Name" is a JSON number, which does not fit the type string`,
		`{"name":NaN}`:                 `the field "Name" is a JSON number NaN, which does not fit the type string`,
		`{"n":-Infinity}`:              `the field "N" is a JSON number -Infinity, which does not fit the type int`,
		`{"raw":[NaN]}`:                `the field "Raw" is a JSON value with NaN, which does not fit the type json.RawMessage`,
		`{"in":[{"v":256}]}`:           `the field "In.V" is a JSON number 256, which does not fit the type uint8`,
		`{"at":"2024-01-31 12:00:00"}`: `the time "2024-01-31 12:00:00" is not in RFC 3339`,
		`{"f":NaN,"n":1,}`:             `invalid character '}' looking for beginning of object key string`,
		`{"f":-Infinity,"n":1`:         `unexpected end of JSON input`,
		`{"f":nan}`:                    `invalid character 'a' in literal null`,
		`{"f":-NaN}`:                   `invalid character 'N' in numeric literal`,
		`{"f":NaN1}`:                   `invalid character '1' after object key:value pair`,
		`[{"n":1}]`:                    `convert it with jq -c`,
	} {
		if got := printed[record](line); !strings.Contains(got, want) {
			t.Errorf("%s: got %s, want %s", line, got, want)
		}
	}
}

func TestRoundedMeansThatAnIntegerInAnInterfaceChanged(t *testing.T) {
	decoder := NewDecoder[struct {
		A any
		F float64
	}](Options{})
	for line, want := range map[string]bool{
		`{"a":9007199254740993}`:             true,
		`{"a":[{"b":-9007199254740993}, 1]}`: true,
		`{"a":1152921504606846976}`:          true, // 2^60 is held, but printed as 1152921504606847000
		`{"a":100000000000000000000000}`:     true, // printed so, but not held
		`{"a":9007199254740992}`:             false,
		`{"a":1000000000000000000}`:          false,
		`{"a":0.12345678901234567890}`:       false,
		`{"f":9007199254740993}`:             false,
		`{"unknown":9007199254740993}`:       false,
	} {
		if _, err := decoder.Decode(line); err != nil || decoder.Rounded() != want {
			t.Errorf("%s: rounded is %v, with the error %v", line, decoder.Rounded(), err)
		}
	}
}

// The line stands for a large block, which no string that is kept may hold in memory.
func TestNothingPointsIntoTheLine(t *testing.T) {
	const line = `{"a":"short","b":{"key":"a string that is too long to be remembered"},"c":{"k":["v",12]},"d":34,"e":"x\ny"}`
	type record struct {
		A, E string
		B    map[string]string
		C    any
		D    json.Number
	}
	decoder := NewDecoder[record](Options{UseNumber: true})
	var kept []record
	for _, text := range []string{line, strings.ReplaceAll(line, `x\ny`, `y\tx`)} {
		block := []byte(text)
		value, err := decoder.Decode(unsafe.String(&block[0], len(block)))
		if err != nil {
			t.Fatal(err)
		}
		kept = append(kept, *value)
		clear(block)
	}
	if got, want := fmt.Sprint(kept[0]), "{short x\ny map[key:a string that is too long to be remembered] map[k:[v 12]] 34}"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	for text := range decoder.root.object.keys.leads {
		if strings.Contains(text, "\x00") {
			t.Errorf("the decoder remembers a part of the line: %q", text)
		}
	}
}

// An inward points into itself once it is read.
type inward struct {
	room [8]byte
	text []byte
}

func (in *inward) UnmarshalJSON(text []byte) error {
	in.text = append(in.room[:0], text...)
	return nil
}

func TestAMethodMayKeepItsReceiver(t *testing.T) {
	decoder := NewDecoder[one[inward]](Options{})
	first, err := decoder.Decode(`{"v":1}`)
	if err != nil {
		t.Fatal(err)
	}
	kept := *first
	if _, err := decoder.Decode(`{"v":2}`); err != nil || string(kept.V.text) != "1" {
		t.Errorf("the first value became %q, with the error %v", kept.V.text, err)
	}
}

func TestOnlySoManyKeysAreRemembered(t *testing.T) {
	decoder := NewDecoder[one[int]](Options{})
	for i := range 2 * maxLeads {
		got, err := decoder.Decode(fmt.Sprintf(`{"key%d":0,%*s"v":%[1]d}`, i, i%(2*maxLeadBytes), ""))
		if err != nil || got.V != i {
			t.Fatalf("line %d gives %v, %v", i, got, err)
		}
	}
	if n := len(decoder.root.object.keys.leads); n != maxLeads {
		t.Errorf("%d are remembered", n)
	}
}
