package json

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math/big"
	"math/rand/v2"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"
)

// A judge compares us with encoding/json on a line, for one type. It keeps its decoder, with all that this remembers.
type judge func(t *testing.T, line string)

func judges() []judge {
	return []judge{
		judgeOf[numbers](Options{}), judgeOf[scalars](Options{}), judgeOf[collections](Options{}), judgeOf[unfit](Options{}),
		judgeOf[quoted](Options{}), judgeOf[methods](Options{}), judgeOf[embedding](Options{}), judgeOf[promoted](Options{}),
		judgeOf[names](Options{}), judgeOf[*tree](Options{}), judgeOf[struct{}](Options{}), judgeOf[struct{ doubled }](Options{}),
		judgeOf[any](Options{}), judgeOf[map[string]any](Options{UseNumber: true}), judgeOf[[]string](Options{}),
		judgeOf[int64](Options{}), judgeOf[float64](Options{}), judgeOf[time.Time](Options{}), judgeOf[sparse](Options{}),
	}
}

func judgeOf[T any](opts Options) judge {
	decoder, encoder := NewDecoder[T](opts), NewEncoder[T]()
	return func(t *testing.T, line string) {
		got, err := decoder.Decode(line)
		line = strings.Trim(line, padding)
		if line == "" || line == "null" {
			if got != nil || (err == nil) != (line == "") {
				t.Fatalf("%q gives %v, %v", line, got, err)
			}
			return
		}
		want, wantErr := unmarshal[T](line, opts)
		finite, whole := withoutNonFinite(line), withWholeNumbers[T](line, opts)
		switch {
		case finite != line: // encoding/json has no value to compare with, but it can check the rest of the line
			_, wantErr = unmarshal[T](withWholeNumbers[T](finite, opts), opts)
			if err == nil && wantErr != nil {
				t.Fatalf("%T: %q is accepted, despite: %v", want, line, wantErr)
			}
		case whole != line:
			want, wantErr = unmarshal[T](whole, opts)
			fallthrough
		default:
			if (err == nil) != (wantErr == nil) || err == nil && !reflect.DeepEqual(*got, want) {
				t.Fatalf("%T: %q gives %+v, %v; want %+v, %v", want, line, got, err, want, wantErr)
			}
			if err != nil && whole == line {
				compareErrors(t, line, err, wantErr)
			}
		}
		if err == nil {
			compareEncoding(t, encoder, *got)
		} else if strings.Contains(err.Error(), "%!w(<nil>)") && !strings.Contains(line, "%!w") {
			t.Fatalf("%T: %q is refused with no cause", want, line)
		}
	}
}

func unmarshal[T any](line string, opts Options) (value T, err error) {
	if !opts.UseNumber || !json.Valid([]byte(line)) {
		err = json.Unmarshal([]byte(line), &value)
		return value, err
	}
	decoder := json.NewDecoder(strings.NewReader(line))
	decoder.UseNumber()
	err = decoder.Decode(&value)
	return value, err
}

// compareErrors wants the same words for malformed text, and the same field for a value that does not fit.
func compareErrors(t *testing.T, line string, got, cause error) {
	want := explain(line, cause).Error()
	if _, ok := errors.AsType[*json.UnmarshalTypeError](cause); ok {
		want, _, _ = strings.Cut(want, " JSON")
	} else if _, ok := errors.AsType[*json.SyntaxError](cause); !ok {
		return
	}
	if !strings.HasPrefix(got.Error(), want) {
		t.Fatalf("%q: the error is %v, want %s", line, got, want)
	}
}

func compareEncoding[T any](t *testing.T, encoder *Encoder[T], value T) {
	var want bytes.Buffer
	library := json.NewEncoder(&want)
	library.SetEscapeHTML(false)
	wantErr := library.Encode(&value)
	got, err := encoder.Encode(value)
	if (err == nil) != (wantErr == nil) || string(got) != want.String() {
		t.Fatalf("%#v is written as %q, %v; want %q, %v", value, got, err, &want, wantErr)
	}
}

var stringOrNonFinite = regexp.MustCompile(`(?s)"(\\.|[^"\\])*"?|NaN|-?Infinity`)

func withoutNonFinite(line string) string {
	if !strings.Contains(line, "NaN") && !strings.Contains(line, "Infinity") {
		return line
	}
	return stringOrNonFinite.ReplaceAllStringFunc(line, func(match string) string {
		if match[0] == '"' {
			return match
		}
		return " 0.5 "
	})
}

// withWholeNumbers writes the likes of 1e3 as 1000, wherever encoding/json wants an integer for them.
func withWholeNumbers[T any](line string, opts Options) string {
	for {
		_, err := unmarshal[T](line, opts)
		mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err)
		if !ok || !isInteger(mismatch.Type) {
			return line
		}
		text := strings.TrimPrefix(mismatch.Value, "number ")
		before, found := strings.CutSuffix(line[:min(int(mismatch.Offset), len(line))], text)
		whole := wholeNumber(text)
		if !found || !json.Valid([]byte(text)) || whole == text {
			return line
		}
		line = before + whole + line[mismatch.Offset:]
	}
}

// wholeNumber returns the digits of a number if it is whole, and otherwise the same text.
func wholeNumber(text string) string {
	mantissa, exponent, _ := strings.Cut(strings.ToLower(text), "e")
	if strings.Trim(mantissa, "-0.") == "" {
		return mantissa[:strings.Index(mantissa, "0")+1]
	}
	if len(strings.TrimLeft(exponent, "+-0")) > 4 { // too slow for big.Rat, and far from any integer type
		return text
	}
	n, ok := new(big.Rat).SetString(text)
	if !ok || !n.IsInt() {
		return text
	}
	return n.Num().String()
}

var (
	sampleKeys = strings.Fields(`a b c d e f g h i j k l m n o t u x y z A B D K S s - b' \u0061 \u212a ſ <É\u0020$> € Euro 7 -7 +7 07 300 1.0 \ud800`)
	// Well-formed values first.
	sampleValues = append(strings.Fields(`null null true false 0 -0 1 7 -7 127 128 -128 -129 255 256 65536 2147483648 4294967296
		9007199254740993 9223372036854775807 9223372036854775808 -9223372036854775808 -9223372036854775809
		18446744073709551615 18446744073709551616 36893488147419103233 1.0 -1.00 -0.0 1e3 1E+2 120e-1 0e9999999999 1.5 0.1 123.456 1e-7 1e21
		0.000001 999999999999999.9 0.30000000000000004 3.4e39 1e400 1e-400 NaN Infinity -Infinity
		"" "x" "7" "-7" "07" "300" "1.0" "1e3" "true" "null" "NaN" "\"x\"" "aGk=" "a\nGk=" "10.0.0.1" "<&>" "é世😀" "\u2028" "\u0000\u001f\u007f"
		"\"\\\/\b\f\n\r\t" "\u00e9" "\ud83d\ude00" "\ud83d" "\ude00\ud83d\ude00" "\ud83d\n" "\ud83dxu0041" "8-bytes." "9-bytes.." "9-bytes.!" "sixteen-bytes..." "sixteen-bytes..!" "sixteen-bytes...."
		"2024-02-29T00:00:00Z" "2024-02-29T23:59:59.5Z" "2024-02-29T12:00:00.123456789Z" "2024-02-29T12:00:00.1234567891Z" "2024-02-29T12:00:00+02:00"
		"2024-02-29T24:00:00Z" "2024-02-29T12:00:60Z" "2024-02-29T12:00:00.Z" "2024-02-29T1:00:00Z" "2024-02-29T12:00:00" "2023-02-29T00:00:00Z"
		"1960-01-01T01:02:03Z" "1960-01-01T23:00:00Z" {} [] [1,2,3]`), "\"\xff\xc3\"", "\"\xed\xa0\x80\"")
	malformed = append(strings.Fields(`01 - 1. .5 1e 1e+ +1 0x1 nul tru nan -NaN Inf "\q" "\u12" "\u+123" "\' " ' , : { } [ ] \ [1,] {"a"} {"a":1,} {,}`), "\"\t\"", "\x00", " ", "\n")
)

func randomValue(random *rand.Rand, depth int) string {
	space := func() string { return []string{"", "", "", "", " ", "\t\r\n"}[random.IntN(6)] }
	kind := random.IntN(8)
	if depth == 0 {
		kind = min(kind/6, 1) * kind // mostly objects
	}
	if kind > 1 || depth > 3 {
		return sampleValues[random.IntN(len(sampleValues))]
	}
	items := make([]string, random.IntN(4))
	for i := range items {
		items[i] = space() + randomValue(random, depth+1) + space()
		if kind == 0 {
			items[i] = fmt.Sprintf(`%s"%s"%s:%s`, space(), sampleKeys[random.IntN(1+random.IntN(len(sampleKeys)))], space(), items[i])
		}
	}
	return fmt.Sprintf([]string{"{%s%s}", "[%s%s]"}[kind], strings.Join(items, ","), space())
}

func TestEveryValueInEveryFieldAgreesWithEncodingJSON(t *testing.T) {
	for _, judge := range judges() {
		for _, value := range append(sampleValues, malformed...) {
			judge(t, value)
			for _, key := range "abcdefghijklmnotuz" {
				judge(t, fmt.Sprintf(`{"%c":%s}`, key, value))
			}
		}
	}
}

func TestRandomLinesAgreeWithEncodingJSON(t *testing.T) {
	random, all := rand.New(rand.NewPCG(1, 2)), judges()
	for range 4000 {
		line := randomValue(random, 0)
		if random.IntN(4) == 0 {
			i := random.IntN(len(line))
			line = line[:i] + malformed[random.IntN(len(malformed))] + line[i+random.IntN(2):]
		}
		for _, judge := range all {
			judge(t, line)
		}
	}
}

func TestNestingIsLimitedAsInEncodingJSON(t *testing.T) {
	for _, judge := range []judge{judgeOf[tree](Options{}), judgeOf[any](Options{}), judgeOf[struct{}](Options{}), judgeOf[methods](Options{})} {
		for _, depth := range []int{maxDepth, maxDepth + 1} {
			judge(t, strings.Repeat(`{"a":`, depth)+"null"+strings.Repeat("}", depth))
			judge(t, `{"e":`+strings.Repeat("[", depth-1)+strings.Repeat("]", depth-1)+"}")
		}
	}
}

// FuzzDecoder has two lines, since a decoder learns from one what to expect of the next.
func FuzzDecoder(f *testing.F) {
	f.Add(`{"a":1,"b":2}`, `{"a":1,"b":2,"a":3 , "A":4}`)
	f.Add(`{"h":[[{"a":1},{"b":2}]],"h":[[{}]],"h":[[{},{}]]}`, `{"b":[1,2],"b":[3],"c":{"x":1},"c":{"y":2},"a":[1],"a":[]}`)
	f.Add(`{"a":{"d":1,"a":{}},"a":{"b":[{"d":2}]}}`, `{"c":{"x":{"d":1},"x":{"b":null}},"a":null}`)
	f.Add(`{"t":"2024-02-29T00:00:00Z"}`, `{"t":"2024-02-29T23:59:59.25Z","u":"2024-02-29T10:00:00-07:00"}`)
	f.Add(`{"a": 1.0, "m": NaN, "l": -Infinity, "j": 1e19}`, `{"a":"12","c":"-3","d":"1.5","e":"true","f":"\"\u00e9\""}`)
	f.Add(`{"d":{"-1":"x"},"e":{"1":["y"]},"g":{"k":{"a":1}},"m":{"k":1}}`, `{"i":{"x":1},"y":2,"e":3,"h":"\ud83d\ude00"}`)
	random := rand.New(rand.NewPCG(3, 4))
	for range 30 {
		f.Add(randomValue(random, 0), randomValue(random, 0))
	}
	f.Fuzz(func(t *testing.T, first, second string) {
		for _, judge := range judges() {
			judge(t, first)
			judge(t, second)
		}
	})
}

// FuzzEncoder has the values that no line can give, such as text that is not UTF-8.
func FuzzEncoder(f *testing.F) {
	f.Add("plain", 1.5, int64(0), 0)
	f.Add("\xff\xc3\u2029\ufffd\x7f\x01\b\"/", 1e-6, int64(1<<40), 3600)
	f.Add("", 1e21, int64(-1<<36), 100_000)
	f.Add("<", 9.9e20, int64(1_700_000_000), -90)
	f.Fuzz(func(t *testing.T, text string, number float64, seconds int64, zone int) {
		compareEncoding(t, NewEncoder[scalars](), scalars{A: text, C: &text, F: text, I: number})
		compareEncoding(t, NewEncoder[numbers](), numbers{E: seconds, L: float32(number), M: number})
		compareEncoding(t, NewEncoder[numbers](), numbers{N: json.Number(text)})
		compareEncoding(t, NewEncoder[time.Time](), time.Unix(seconds, int64(zone)).In(time.FixedZone(text, zone)))
	})
}

func TestACycleIsNotWritten(t *testing.T) {
	loop := &tree{}
	loop.A = loop
	if _, err := NewEncoder[*tree]().Encode(loop); err == nil || !strings.Contains(err.Error(), "cycle") {
		t.Errorf("got %v", err)
	}
}

// The decoder expects the keys of the line before, and must notice one byte that differs, wherever it is.
func TestALineThatIsAlmostLikeTheLastAgreesWithEncodingJSON(t *testing.T) {
	const line = `{"a-long-key-no-1": 1,"ten-bytes1":2 , "a":"sixteen-bytes...","t":"2024-02-29T10:20:30.5Z","c":"end"}`
	type record struct {
		Long int `json:"a-long-key-no-1"`
		Ten  int `json:"ten-bytes1"`
		A, C string
		T    time.Time
	}
	for _, judge := range []judge{judgeOf[record](Options{}), judgeOf[any](Options{})} {
		for i := range len(line) {
			for _, other := range []string{"", "1", "9", "x", " ", `"`, ",", "\x00"} {
				judge(t, line)
				judge(t, line[:i]+other+line[i+1:])
			}
			judge(t, line[:i])
		}
	}
}
