package aligned

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/gfskit/gfskit/internal/format/value"
)

var (
	text, number = value.OfText, value.OfInt
	cities       = value.Schema{{Name: "n", Type: value.Type{Kind: value.Int}}, {Name: "city", Type: value.Type{Kind: value.Text}}}
)

func encode(t *testing.T, out io.Writer, schema value.Schema, rows []value.Row) {
	t.Helper()
	e, err := NewEncoder(out, schema)
	for i := 0; err == nil && i < len(rows); i++ {
		err = e.Write(rows[i])
	}
	if err != nil {
		t.Fatal(err)
	}
}

// show gives a Writer some parts, a byte at a time.
func show(t *testing.T, width int, schema value.Schema, parts ...[]value.Row) string {
	t.Helper()
	var lines, shown bytes.Buffer
	for _, rows := range parts {
		encode(t, &lines, schema, rows)
	}
	w := NewWriter(&shown, width)
	_, err := io.Copy(w, iotest.OneByteReader(&lines))
	if err := errors.Join(err, w.Close()); err != nil {
		t.Fatal(err)
	}
	return shown.String()
}

func expect(t *testing.T, got string, want ...string) {
	t.Helper()
	if want := strings.Join(want, "\n") + "\n"; got != want {
		t.Errorf("the table is\n%s\nwant\n%s", got, want)
	}
}

func TestPartsMakeOneTable(t *testing.T) {
	schema := value.Schema{cities[1], cities[0]}
	got := show(t, 80, schema, nil,
		[]value.Row{{text("東京"), number(7), text("a key, which is not shown")}, {text("e\u0301"), number(-12345)}}, nil,
		[]value.Row{{{}, {}}, {text("NULL"), number(0)}, {text(""), number(1)}, {text("\x1b[2J\t\n\xff"), number(2)}})
	expect(t, got,
		"city                  n",
		"---------------  ------",
		"東京                  7",
		"e\u0301                -12345",
		"NULL               NULL",
		`"NULL"                0`,
		"                      1",
		`\x1b[2J\t\n\xff       2`)
}

func TestTablesWithLittleInThem(t *testing.T) {
	expect(t, show(t, 80, cities, nil, nil), "n  city", "-  ----")
	expect(t, show(t, 80, value.Schema{{Name: "\x01"}}, []value.Row{{text("")}, {text("\x01")}}), `\x01`, "----", "", `\x01`)
	if got := show(t, 80, cities) + show(t, 80, nil, []value.Row{{}}); got != "" {
		t.Errorf("no parts and no columns give %q", got)
	}
}

func TestOnlyTextIsCutToFit(t *testing.T) {
	schema := append(value.Schema{{Name: "at", Type: value.Type{Kind: value.Time}}}, cities...)
	long := strings.Repeat("京", 20)
	rows := []value.Row{{value.OfTime(time.Unix(0, 1)), number(1 << 62), text(long)}}
	expect(t, show(t, 72, schema, rows),
		"at                                                n  city",
		"------------------------------  -------------------  -------------------",
		"1970-01-01T00:00:00.000000001Z  4611686018427387904  京京京京京京京京京…",
		strings.TrimSpace(cutNote))
	if got := show(t, 10, schema, rows); !strings.Contains(got, "001Z  4611686018427387904  京京京京京京京…\n") {
		t.Errorf("on a narrow terminal, the table is\n%s", got)
	}
	if got := show(t, 0, schema, rows); !strings.HasSuffix(got, long+"\n") {
		t.Errorf("without a width, the table is\n%s", got)
	}
}

func TestRowsAreShownAPageAtATime(t *testing.T) {
	var shown strings.Builder
	w := NewWriter(&shown, 80)
	for range 2 * pageRows {
		encode(t, w, cities, []value.Row{{number(1), text("Rome")}})
	}
	pages := "n  city\n-  ----\n" + strings.Repeat("1  Rome\n", 2*pageRows)
	if shown.String() != pages {
		t.Fatalf("before the end, %d bytes are shown, want %d", shown.Len(), len(pages))
	}
	encode(t, w, cities, []value.Row{{number(100), text("Oslo")}})
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	expect(t, shown.String()[len(pages):], "", "  n  city", "---  ----", "100  Oslo")

	shown.Reset()
	encode(t, NewWriter(&shown, 80), cities, []value.Row{{number(1), text(strings.Repeat("x", pageBytes))}})
	if !strings.HasSuffix(shown.String(), "x…\n") {
		t.Errorf("a row as large as a page gives %.200q", shown.String())
	}
}

func TestOtherLinesAreRefused(t *testing.T) {
	for _, lines := range []string{"a,b\n", "\x01\n", "\x01<a\n1\t2\n", "\x01<a\ncut off"} {
		w := NewWriter(io.Discard, 0)
		_, err := io.WriteString(w, lines)
		if err := errors.Join(err, w.Close()); !errors.Is(err, errNotEncoded) {
			t.Errorf("%q gives the error %v", lines, err)
		}
	}
}
