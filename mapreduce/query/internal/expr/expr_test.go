package expr

import (
	"fmt"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/internal/format/rowtext"
	"github.com/gfskit/gfskit/internal/format/value"
)

const (
	eventFields = "n int, big int, price decimal(38,2), id decimal, f float, s text, zip text, ok bool, d date, ts timestamp(3), " +
		"local text, secs int, tags list(text), user struct(country text, age int), `unit price` int, `a.b` int, a struct(b int), " +
		"mixed json, none int, unknown bool, empty null"
	event = `{"n":7,"big":9007199254740993,"price":1.50,"id":12345678901234567890,"f":0.1,"s":"Héllo","zip":"007","ok":true,` +
		`"d":"2026-03-01","ts":"2026-03-02T00:30:00.250+01:00","local":"2026-03-01 09:30:00","secs":1772357400,"tags":["a",null],` +
		`"user":{"country":"US","age":30},"unit price":3,"a.b":1,"a":{"b":2},"mixed":"12"}`
)

func scopeOf(t testing.TB, fields string) *Scope {
	t.Helper()
	row, err := value.ParseType("struct(" + fields + ")")
	if err != nil {
		t.Fatal(err)
	}
	return NewScope(row.Fields)
}

// rowOf reads the columns that have been used.
func rowOf(t testing.TB, scope *Scope, line string) value.Row {
	t.Helper()
	decoder, err := rowtext.NewJSONDecoder(scope.schema, scope.Columns(), rowtext.Options{})
	if err != nil {
		t.Fatal(err)
	}
	row := make(value.Row, len(scope.Columns()))
	err = decoder.Decode(line, row)
	if err != nil {
		t.Fatal(err)
	}
	return row
}

// outcome returns the result as JSON, or says at which stage it failed and why.
func outcome(t *testing.T, text string) string {
	scope := scopeOf(t, eventFields)
	e, err := scope.Compile(text)
	if err != nil {
		return "refused: " + err.Error()
	}
	v, err := e.Eval(rowOf(t, scope, event))
	if err != nil {
		return "failed: " + err.Error()
	}
	if !v.IsNull() && v.Kind() != e.Type.Kind {
		t.Errorf("%s is of the type %v, but gave a %v", text, e.Type, v.Kind())
	}
	return string(value.AppendJSON(nil, v, e.Type))
}

// cases reads lines of the form EXPR → OUTCOME, in which ´ stands for a backquote.
func cases(lines string, check func(text, want string)) {
	for line := range strings.Lines(strings.TrimSpace(strings.ReplaceAll(lines, "´", "`"))) {
		text, want, _ := strings.Cut(line, "→")
		check(strings.TrimSpace(text), strings.TrimSpace(want))
	}
}

func expect(t *testing.T, lines string) {
	t.Helper()
	cases(lines, func(text, want string) {
		got := outcome(t, text)
		if got != want {
			t.Errorf("%s\n got %s\nwant %s", text, got, want)
		}
	})
}

func expectErrors(t *testing.T, stage, lines string) {
	t.Helper()
	cases(lines, func(text, want string) {
		got := outcome(t, text)
		if !strings.HasPrefix(got, stage) || !strings.Contains(got, want) {
			t.Errorf("%s\n got %s\nwant %s: %s", text, got, stage, want)
		}
	})
}

func TestFieldsAndLiterals(t *testing.T) {
	expect(t, `
		user.country → "US"
		user → {"country":"US","age":30}
		unit price → 3
		´unit price´ * 2 → 6
		a.b + 0 → 1
		´a´.b + 0 → 2
		´user.age´ + 0 → 30
		ts → "2026-03-02T00:30:00.250+01:00"
		'it''s \d' → "it's \\d"
		"a\"\tb" → "a\"\tb"
		.5 → 0.5
		1e3 → 1000.0
		-9223372036854775808 → -9223372036854775808
		NULL → null`)
}

func TestNumbersAreExact(t *testing.T) {
	expect(t, `
		0.1 + 0.2 → 0.3
		price * price - n → -4.7500
		id + 1 → 12345678901234567891
		1 + n * 2 - -1 → 16
		f + 0.2 → 0.30000000000000004
		n / 2 → 3.5
		n / 0 → "Infinity"
		0 / (n - 7) → "NaN"
		-n % 3 → -1
		price % 0.4 → 0.30
		f % 0 → "NaN"
		n + none → null
		n + empty → null
		id == 12345678901234567890 → true
		id == 12345678901234567891 → false
		big > 9007199254740992e0 → true
		float(big) == 9007199254740993 → false
		f == 0.1 → true
		f == price / 15 → true
		price == 1.5 → true
		n == 7.0 → true
		n > 6.5 → true
		n == 7.4 → false
		n == '7' → true
		0 / (n - 7) > 1e308 → true
		abs(-price) → 1.50
		round(-price) → -2
		round(n / 3, 2) → 2.33
		round(n, 2) → 7
		floor(-price) → -2
		ceil(f) → 1.0
		int(price) → 2
		int(f * 25) → 2
		int(zip) + int(mixed) + int(ok) → 20
		decimal(f, 3) → 0.100
		decimal(2.675e0, 2) → 2.68
		decimal(big, 0) * big → 81129638414606699710187514626049
		float(' -1.5 ') → -1.5`)
	expectErrors(t, "failed", `
		big * big → big * big: the result does not fit the 64 bits of an int, in 9007199254740993 * 9007199254740993
		id * id → more than the 38 digits
		n % 0 → division by zero
		price % (n - 7) → division by zero
		int(s) → "Héllo" is not a number
		int(id) → 12345678901234567890 does not fit the type int
		int(n / 0) → Infinity does not fit
		decimal(n / 0, 2) → Infinity does not fit
		decimal(id, 30) → does not fit the type decimal(38,30)`)
}

func TestLogicHasThreeValues(t *testing.T) {
	operands := []string{"!ok", "unknown", "ok"}
	results := []string{"false", "null", "true"}
	for i, x := range operands {
		expect(t, fmt.Sprintf("not %s → %s", x, results[2-i]))
		for j, y := range operands {
			expect(t, fmt.Sprintf("%[1]s and %[2]s → %[3]s\n%[1]s || %[2]s → %[4]s", x, y, results[min(i, j)], results[max(i, j)]))
		}
	}
	expect(t, `
		none != 1 → null
		none == none → null
		empty < 'a' → null
		none is null AND n IS NOT NULL → true
		none == nil && null != n → true
		n in (1, 7) → true
		n in [1, 2.5] → false
		n in [] → false
		n in (7, null) → true
		n not in (1, null) → null
		none in (1) → null
		price in (2, 1.500, -1) → true
		'a' in tags → true
		'b' in tags → false
		n between 7 and 7 + 1 and ok → true
		n NOT BETWEEN 1 AND 6 → true
		1 < n <= 6 → false
		not n = 1 and n <> 7 → false
		not n = 7 or ok → true
		not not none is null → true
		(not n > 9) = ok → true
		n == 7 or n % 0 == 1 → true
		if(not n = 1, 'a', 'b') → "a"
		if(unknown, n % 0, price) → 1.50
		ok ? n : f → 7.0
		coalesce(none, n, price) → 7
		none ?? 0 → 0
		coalesce(null, d, ts) → "2026-03-01T00:00:00Z"
		if(ok, '2020-01-01', d) → "2020-01-01"`)
}

func TestText(t *testing.T) {
	expect(t, `
		concat(lower(s), none, '-', UPPER(s), price, mixed) → "héllo-HÉLLO1.5012"
		lower(s) == lower(zip) → false
		trim('  a b ') → "a b"
		length(s) + len(tags) → 7
		substr(s, 2) → "éllo"
		substr(s, 0, 2) → "H"
		substr(s, -3, 2) → "ll"
		substr(s, -7, 4) → "Hé"
		substr(s, 3, -2) → "Hé"
		substr(s, big, big) → ""
		substr(s, none) → null
		text(mixed) → "12"
		text(tags) → "[\"a\",null]"
		s like 'H_l%' → true
		s like 'H.%' → false
		s not like 'h%' → true
		s ILIKE 'hÉ%' → true
		s matches 'l+o$' → true
		s contains "ll" and s startsWith 'H' and ends_with(s, 'o') → true
		user.country == "user" → false
		zip < '1' → true`)
}

func TestTimes(t *testing.T) {
	expect(t, `
		day(ts) → "2026-03-01"
		hour(ts) → "2026-03-01T23"
		month(ts) → "2026-03"
		hour(ts) between '2026-03-01' and '2026-03-01T23' → true
		int(substr(hour(ts), -2)) → 23
		hour(d) → "2026-03-01T00"
		hour(local) → "2026-03-01T09"
		day('1969-12-31 23:59:59') → "1969-12-31"
		day(none) → null
		hour(secs) → "2026-03-01T09"
		hour(text(secs)) → "2026-03-01T09"
		timestamp(secs * 1000 + 1) → "2026-03-01T09:30:00.001Z"
		timestamp(secs * 1000000 + 1) → "2026-03-01T09:30:00.000001Z"
		timestamp(secs * 1000000000 + 1, 'ns') → "2026-03-01T09:30:00.000000001Z"
		timestamp(secs + 0.25) → "2026-03-01T09:30:00.25Z"
		timestamp(secs + f) → "2026-03-01T09:30:00.1Z"
		timestamp(-n, 'ms') → "1969-12-31T23:59:59.993Z"
		epoch(ts) - epoch(d) → 84600.250
		ts < '2026-03-02' → true
		ts == '2026-03-01 23:30:00.25' → true
		'2026-03-01T01:00:00+01:00' == d → true
		d < '2026-03-01 00:00:01' → true
		d >= date '2026-03-01' → true
		d in ('2026-03-01', '2026-03-02') → true
		day(ts) == d and d < ts → true
		ts between '2026-03-01' and '2026-03-02' → true`)
	expectErrors(t, "failed", `
		day(n) → the unit of 7 is unclear
		day(n + 20260301) → give 's', 'ms', 'us' or 'ns'
		day(big, 's') → no time from the year 1 to 9999
		day(0 / (n - 7), 's') → NaN is no time
		day(s) → "Héllo" is not plainly a date
		day(concat('01/02/202', n)) → is not plainly a date`)
}

func TestMistakesAreRefusedWithTheRemedy(t *testing.T) {
	expectErrors(t, "refused", `
		pirce > 1 → there is no column pirce; did you mean price?
		user.contry → did you mean user.country?
		country → did you mean user.country?
		unit_price → did you mean ´unit price´?
		user.country == Germany → text goes in 'quotes'
		mixed.x → mixed is json, and only a struct has fields
		lowr(s) → did you mean lower?
		now() → the functions are abs,
		zip == 007 → zip is text and 007 is int, so they cannot be compared; write '007' to compare text, or use float(zip) or --schema 'zip=float'
		5 < zip → write '5' to compare text
		zip in ('1', 2) → write '2' to compare text
		n == zip → use float(zip)
		n == '007' → use text(n) or --schema 'n=text'
		mixed == 5 → use float(mixed)
		secs > '2026-03-01' → use timestamp(secs)
		ts > local → use timestamp(local) or --schema 'local=timestamp'
		ts > secs → use timestamp(secs)
		hour(ts) == 9 → hour(ts) gives text such as '2026-03-01T09'
		hour(ts) < '2026-03-01 09:00' → gives text such as
		hour(ts) < '2026-03-01T9' → gives text such as
		month(ts) in ('2026-03-01') → gives text such as '2026-03'
		ts > 5 → write a date in quotes
		ts > 'noon' → "noon" is not plainly a date
		d == '2026-02-30' → is not plainly a date
		secs > 2026-03-01 → a date goes in quotes
		ok == 1 → write true or false
		tags == 'a' → write 'a' in tags
		1 in tags → cannot be compared
		'a' in s → contains(
		n in (big) → takes constants
		"zip" = '007' → write zip for the column
		"unit price" > 5 → write ´unit price´ for the column
		"s" → write s for the column
		zip + 1 → zip is text, not a number
		s + zip → concat(s, zip)
		s || zip → concat(a, b)
		ts - d → epoch(x)
		n and ok → n is int, not a condition
		lower(n) → text(n)
		coalesce(n, 'none') → a result has one type
		day(ok) → ok is bool, not a time
		day(ts, 'CET') → always in UTC
		round(f, n) → a number from 0 to 38
		substr(s) → write substr(x, FROM[, LENGTH])
		s matches '(' → missing closing )
		s like zip → a pattern in quotes
		sum(n) → can only be in --aggregate
		1 % 0 → division by zero
		123456789012345678901234567890123456789 → too many digits
		n // 2 → floor(a / b)
		n as m → NAME=EXPR
		n::text → text(x)
		case when ok then 1 end → if(CONDITION
		count(distinct n) → group by them
		n desc → --sort=-n
		ok is true → null or not null
		tags[0] → VALUE in LIST
		unit price > 5 → ´backquotes´
		s == 'a → quote is not closed
		s == "\d" → bad escape
		(n + 1 → a ) is missing
		n + 1) → ) is not expected
		n > → it ends too soon
		→ it ends too soon
		n, s → , is not expected
		ok ? 1 → do not fit together
		[1] → can only follow in`)
	expectErrors(t, "refused", "n"+strings.Repeat(" + 1", maxTokens)+" → more than 5000 words")
}

func TestAFilterMustBeACondition(t *testing.T) {
	_, err := scopeOf(t, eventFields).Filter("n + 1")
	if err == nil || !strings.Contains(err.Error(), "not a condition") {
		t.Errorf("got %v", err)
	}
}

func TestAnyNameIsNullInAnInputWithNoColumns(t *testing.T) {
	scope := NewScope(nil)
	e, err := scope.Filter("a.b > 1 and day(c) == '2026-03-01' or lower(c) in ('x') or a.b")
	if err != nil {
		t.Fatal(err)
	}
	holds, err := e.Holds(make(value.Row, 2))
	if holds || err != nil || fmt.Sprint(scope.Columns()) != "[[a b] [c]]" {
		t.Errorf("got %t, %v, with the columns %v", holds, err, scope.Columns())
	}
}

func TestConditionsAreThoseThatEveryMatchMeets(t *testing.T) {
	cases(`
		n > 1 and (5 >= user.age and lower(s) == 'a') → n > int 1; user.age <= int 5
		n between 1 and 2.0 → n >= int 1; n <= int 2
		price == 2 and f < 0.5 and ts >= '2026-03-01' → price = decimal 2; f < float 0.5; ts >= timestamp 2026-03-01T00:00:00Z
		s in ('b', null, 'a') and d is null and zip is not null → s in text a text b; d is null; zip is not null
		n = 1 or n in (2, 3) or s = 'a' and n = 4 → n in int 1 int 2 int 3 int 4
		n = 1 or s == 'a' →
		n = 1 or n > 5 →
		n > 5 or n = 1 →
		not (n > 1) and n not in (1) and !(d is null) →
		coalesce(n > 1, true) and if(n > 1, false, true) →
		n > 1.5 and n in (1, 1.5) and n < big and n < null and d < '2026-03-01 09:00' →
		f > 1 and f >= 1 and f == 0 / 0 and f in (0 / 0) →
		user is null and mixed is null →`,
		func(text, want string) {
			e, err := scopeOf(t, eventFields).Filter(text)
			if err != nil {
				t.Fatal(err)
			}
			var got []string
			for _, c := range e.Conditions() {
				shown := strings.Join(c.Path, ".") + " " + c.Op
				for _, v := range c.Values {
					shown += fmt.Sprintf(" %v %s", v.Kind(), value.AppendText(nil, v, value.Type{}))
				}
				got = append(got, shown)
			}
			if strings.Join(got, "; ") != want {
				t.Errorf("%s gives %q, want %s", text, got, want)
			}
		})
}

func TestALiteralIsRoundedAsANarrowFloatWas(t *testing.T) {
	e, err := NewScope(value.Schema{{Name: "f", Type: value.Type{Kind: value.Float, Stored: "float32"}}}).Filter("f == 0.1")
	if err != nil {
		t.Fatal(err)
	}
	holds, err := e.Holds(value.Row{value.OfFloat(float64(float32(0.1)))})
	if !holds || err != nil {
		t.Errorf("got %t, %v", holds, err)
	}
}

var typicalExpressions = []string{
	"n >= 5 and user.country == 'US'", "price * (1 - price) * (1 + n)", "user.country in ('DE', 'FR', 'US')", "f > price",
	"day(ts)", "hour(ts)", "hour(local)", "day(secs)", "concat(lower(s), n)", "round(id / 3, 2)", "int(zip)", "substr(s, 2, 2)",
}

func prepared(t testing.TB, text string) (*Expr, value.Row) {
	scope := scopeOf(t, eventFields)
	e, err := scope.Compile(text)
	if err != nil {
		t.Fatal(err)
	}
	return e, rowOf(t, scope, event)
}

func TestEvaluationDoesNotAllocate(t *testing.T) {
	for _, text := range typicalExpressions {
		e, row := prepared(t, text)
		var err error
		allocations := testing.AllocsPerRun(10, func() { _, err = e.Eval(row) })
		if allocations > 0 || err != nil {
			t.Errorf("%s allocates %v times: %v", text, allocations, err)
		}
	}
}

func BenchmarkEval(b *testing.B) {
	for _, text := range typicalExpressions {
		e, row := prepared(b, text)
		b.Run(text, func(b *testing.B) {
			for b.Loop() {
				_, _ = e.Eval(row)
			}
		})
	}
}
