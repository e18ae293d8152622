package table

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Fold makes "Unit Price", "unit_price" and "UnitPrice" one name.
func Fold(name string) string {
	return cmp.Or(strings.Map(func(r rune) rune {
		if unicode.In(r, unicode.L, unicode.M, unicode.N) {
			return unicode.ToLower(r)
		}
		return -1
	}, norm.NFC.String(name)), strings.TrimSpace(name))
}

// units returns the signs in a name that change what its numbers mean, which Fold drops.
func units(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.Is(unicode.Sc, r) || r == '%' || r == '‰' {
			return r
		}
		return -1
	}, name)
}

// locate returns the index of a column's cell, or -1. The very name goes before one that is only like it.
func (c column) locate(header *Row, warn func(string)) (int, error) {
	exact := func(cell string) bool { return strings.TrimSpace(cell) == strings.TrimSpace(c.name) }
	sameUnits := func(cell string) bool { return Fold(cell) == Fold(c.name) && units(cell) == units(c.name) }
	alike := func(cell string) bool {
		return Fold(cell) == Fold(c.name) && (units(cell) == "" || units(c.name) == "")
	}
	for _, same := range []func(string) bool{exact, sameUnits, alike} {
		i := slices.IndexFunc(header.Cells, same)
		switch {
		case i < 0:
			continue
		case slices.ContainsFunc(header.Cells[i+1:], same):
			return 0, header.errorf("the header has the column %q twice", c.name)
		case units(header.Cells[i]) != units(c.name):
			warn(fmt.Sprintf("its column %q was read as %q, whatever the unit", header.Cells[i], c.name))
		}
		return i, nil
	}
	if !c.optional && c.directory == nil {
		return 0, header.errorf("the header has no column %q, only %.300s", c.name, fmt.Sprintf("%q", header.Cells))
	}
	return -1, nil
}

// Spelling leaves out of a name what two files may differ in and still have the same header.
// That is less than [Fold] does, since nobody has said which column is meant.
func Spelling(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || r == '"' || r == '_' {
			return -1
		}
		return unicode.ToLower(r)
	}, norm.NFC.String(name))
}

// SameHeader reports whether the rows below two headers can be put in one file as they are.
func SameHeader(a, b *Row) bool {
	cellsA, cellsB := a.Cells[:Used(a.Cells)], b.Cells[:Used(b.Cells)]
	return (a.Dialect.Separator == b.Dialect.Separator || len(cellsA) < 2) &&
		slices.EqualFunc(cellsA, cellsB, func(x, y string) bool { return Spelling(x) == Spelling(y) })
}

// Distinct returns a header's names. A column that has none, or that of an earlier one, gets its number.
func Distinct(header []string) (names []string) {
	taken := map[string]bool{}
	for i, cell := range header {
		number := strconv.Itoa(i + 1)
		name := cmp.Or(strings.TrimSpace(cell), "column_"+number)
		for taken[name] {
			name += "_" + number
		}
		taken[name], names = true, append(names, name)
	}
	return names
}
