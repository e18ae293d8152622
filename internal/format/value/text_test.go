package value

import (
	"math"
	"testing"
	"time"

	"github.com/apache/arrow/go/v15/arrow/decimal128"
)

func TestTextAndJSON(t *testing.T) {
	instant := OfTime(time.Date(2026, 3, 1, 9, 30, 0, 250e6, time.UTC))
	nested := OfStruct(&[]Value{OfList(&[]Value{OfInt(1), {}}), OfText("é\n")})
	for _, c := range []struct {
		v          Value
		t          Type
		text, json string
	}{
		{Value{}, Type{}, "", "null"},
		{OfText(""), Type{}, "", `""`},
		{OfText(`<"a">`), Type{}, `<"a">`, `"<\"a\">"`},
		{OfBytes("\xff"), Type{}, "/w==", `"/w=="`},
		{OfJSON(`[1,"a"]`), Type{}, `[1,"a"]`, `[1,"a"]`},
		{OfBool(true).Spelled("TRUE"), Type{}, "TRUE", "true"},
		{OfInt(7).Spelled("007"), Type{}, "007", "7"},
		{dec(-5, 3), Type{}, "-0.005", "-0.005"},
		{dec(150, 2), Type{}, "1.50", "1.50"},
		{dec(15, 1).Spelled("1,5"), Type{}, "1,5", "1.5"},
		{dec(5, 1).Spelled(".5"), Type{}, ".5", "0.5"},
		{dec(5, 0).Spelled("5."), Type{}, "5.", "5"},
		{OfDecimal(decimal128.New(1, 0), 1), Type{}, "1844674407370955161.6", "1844674407370955161.6"},
		{OfFloat(100).Spelled("1E+2"), Type{}, "1E+2", "1E+2"},
		{OfFloat(100), Type{}, "100.0", "100.0"},
		{OfFloat(1e21), Type{}, "1e+21", "1e+21"},
		{OfFloat(float64(float32(0.1))), Type{Stored: "float32"}, "0.1", "0.1"},
		{OfFloat(math.NaN()).Spelled("nan"), Type{}, "nan", `"NaN"`},
		{OfFloat(math.Inf(-1)), Type{}, "-Infinity", `"-Infinity"`},
		{OfDate(-1), Type{}, "1969-12-31", `"1969-12-31"`},
		{instant, Type{}, "2026-03-01T09:30:00.25Z", `"2026-03-01T09:30:00.25Z"`},
		{instant, Type{Stored: "timestamp[ms]"}, "2026-03-01T09:30:00.25", `"2026-03-01T09:30:00.25"`},
		{instant.Spelled("2026-03-01T10:30:00.250+01:00"), Type{}, "2026-03-01T10:30:00.250+01:00", `"2026-03-01T10:30:00.250+01:00"`},
		{nested, typeOf(t, "struct(a list(int), `\"` text)"), `{"a":[1,null],"\"":"é\n"}`, `{"a":[1,null],"\"":"é\n"}`},
	} {
		text, json := string(AppendText([]byte("-"), c.v, c.t)), string(AppendJSON([]byte("-"), c.v, c.t))
		if text != "-"+c.text || json != "-"+c.json {
			t.Errorf("got %s and %s, want %s and %s", text[1:], json[1:], c.text, c.json)
		}
	}
}
