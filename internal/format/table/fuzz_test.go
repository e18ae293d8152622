package table

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"
)

// checkCell holds the quick ways of reading a cell to the thorough ones.
func checkCell(t *testing.T, cell string) {
	for _, p := range []parser{{separator: ","}, {separator: ";"}, {Options{Decimal: ','}, ","}, {Options{Decimal: '.'}, ";"}} {
		for _, zero := range []any{int8(0), int64(0), 0.0} {
			quick, thorough := reflect.New(reflect.TypeOf(zero)).Elem(), reflect.New(reflect.TypeOf(zero)).Elem()
			err := p.setter(quick, false)(cell)
			wantErr := filled(func(cell string) error { return p.setNumber(thorough, cell) })(cell)
			same := quick.Equal(thorough)
			if quick.CanFloat() {
				same = math.Float64bits(quick.Float()) == math.Float64bits(thorough.Float())
			}
			if (err == nil) != (wantErr == nil) || err == nil && !same {
				t.Fatalf("%q as %T with %+v: got %v, %v; want %v, %v", cell, zero, p, quick, err, thorough, wantErr)
			}
		}
	}
	if got, ok := isoTime(cell); ok {
		want, err := time.Parse(time.DateTime[:len(cell)], strings.Replace(cell, "T", " ", 1))
		if err != nil || !got.Equal(want) {
			t.Fatalf("%q: got %v; want %v, %v", cell, got, want, err)
		}
	}
}

// checkRoundTrip writes cells in each dialect that can hold anything, and cuts them again.
func checkRoundTrip(t *testing.T, cells ...string) {
	for _, d := range []Dialect{{Separator: ",", Quotes: Doubled}, {Separator: "||", Quotes: Doubled}, {Separator: ";", Quotes: Backslash}, {Separator: "\t", Quotes: Loose}} {
		row := d.Join(cells)
		if got, flaw := DecodeDialect(d.Encode()).Cells(row); flaw != nil || !slices.Equal(got, cells) {
			t.Fatalf("%q in %+v is %q, which gives %q, %v", cells, d, row, got, flaw)
		}
	}
}

func TestRandomCells(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	soup := func(pieces ...string) (cell string) {
		for range random.IntN(7) {
			cell += pieces[random.IntN(len(pieces))]
		}
		return cell
	}
	two := func() string {
		return []string{"00", "01", "02", "12", "13", "23", "24", "28", "29", "30", "31", "59", "60"}[random.IntN(13)]
	}
	text := func() string { return soup("a", " ", ",", ";", "|", "\t", `"`, `\`, "\n") }
	for range 3000 {
		checkCell(t, soup("0", "1", "7", "234", "99999", ".", ",", "-", " "))
		checkCell(t, "20"+two()+"-"+two()+"-"+two())
		checkCell(t, "2024-02-"+two()+"T"+two()+":"+two()+":"+two())
		checkRoundTrip(t, text(), text(), text())
	}
}

func FuzzCells(f *testing.F) {
	f.Add("-1,234", "2024-02-29 23:59:00")
	f.Add("12.50", "a\"\\|\n")
	f.Fuzz(func(t *testing.T, a, b string) {
		checkCell(t, a)
		checkCell(t, b)
		checkRoundTrip(t, a, b)
	})
}
