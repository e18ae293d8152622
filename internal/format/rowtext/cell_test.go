package rowtext

import (
	"strings"
	"testing"

	"github.com/gfskit/gfskit/internal/format/value"
)

// plain returns what a cell is read as, whatever its spelling, or else the error.
func plain(r *CellReader, cell string) string {
	v, err := r.Read(cell)
	switch {
	case err != nil:
		return err.Error()
	case v.IsNull():
		return "null"
	case v.Kind() != value.Text && v.Kind() != value.JSON:
		v = v.Spelled("")
	}
	return string(value.AppendText(nil, v, r.typ))
}

func TestTypesAndValuesOfCells(t *testing.T) {
	for _, c := range []struct{ separator, cells, typ, values string }{
		{",", "1| -2 ||NA|NULL|#N/A|\\N|NaN", "int", "1|-2|null|null|null|null|null|null"},
		{",", "0.1|12|.25|-0.50", "decimal(38,2)", "0.1|12|0.25|-0.50"},
		{",", "12345678901234567890.5|1", "decimal(38,1)", ""},
		{",", "0.1|1e-05|1e5|inf|nan", "float", "0.1|0.00001|100000.0|Infinity|NaN"},
		{",", "TRUE|False|", "bool", "true|false|null"},
		{",", "|", "null", "null|null"},

		{",", "1|007", "text", ""},
		{",", "1|+1555", "text", ""},
		{",", "12|1e5", "text", ""},
		{",", "1|12345678901234567890", "text", ""},
		{",", "1.|2.", "text", ""},
		{",", "1|0x1F|1_000", "text", ""},
		{",", "1|inf", "text", ""},
		{",", "555 123 456", "text", ""},
		{",", "192.168.100.200", "text", ""},
		{",", "yes|no", "text", ""},
		{",", "1|true", "text", ""},
		{",", "NA", "text", ""},
		{",", "DE|NA|| x |\\N", "text", "DE|NA|null| x |\\N"},
		{"\x01", "DE|\\N", "text", "DE|null"},

		{";", "1,5|1.234,50|1,234|1.234|1 234", "decimal(38,3)/comma", "1.5|1234.50|1.234|1234|1234"},
		{";", "1.234.567|1.234", "int/comma", "1234567|1234"},
		{";", "1.5|1.234", "decimal(38,3)/point", ""},
		{";", "1.234|5", "text", ""},
		{";", "1,234|5", "text", ""},
		{";", "1,5|1.5|1,234", "text", ""},
		{"\t", "1.234|5", "decimal(38,3)", ""},
		{"\t", "1.234|0,5", "decimal(38,1)/comma", "1234|0.5"},
		{",", "1,234|12,34,567|−5", "int/point", "1234|1234567|-5"},
		{",", "1,234.5|1,234", "decimal(38,1)/point", "1234.5|1234"},
		{",", "1,5|1,234", "decimal(38,3)/comma", "1.5|1.234"},
		{",", "1\u00a0234|1’234", "int", "1234|1234"},

		{",", "2024-01-31|31.01.2024|31 Jan 2024|NaT", "date", "2024-01-31|2024-01-31|2024-01-31|null"},
		{",", "01/02/2024|31/01/2024", "date/dmy", "2024-02-01|2024-01-31"},
		{",", "1/2/2024 3:04 PM|1/31/2024", "timestamp/mdy", "2024-01-02T15:04:00Z|2024-01-31T00:00:00Z"},
		{",", "01/02/2024|03/03/2024", "text", ""},
		{",", "31/01/2024|01/31/2024", "text", ""},
		{",", "2024-01-31|0000-00-00", "text", ""},
		{",", "2024-01-31 12:00:00.5|2024-01-31T12:00", "timestamp", "2024-01-31T12:00:00.5Z|2024-01-31T12:00:00Z"},
		{",", "2024-01-31 12:00:00+01|2024-01-31 11:00:00 UTC|2024-01-31T16:30:00+05:30", "timestamp", strings.Repeat("|2024-01-31T11:00:00Z", 3)[1:]},
		{",", "2024-01-31 12:00:00|2024-01-31T12:00:00+01:00", "text", ""},
	} {
		var in Inferrer
		opts, cells := Options{Separator: c.separator}, strings.Split(c.cells, "|")
		for _, cell := range cells {
			in.AddCells([]string{"v"}, []string{cell}, opts)
		}
		column := in.Schema()[0]
		r := NewCellReader(column, opts)
		for i, cell := range cells {
			cells[i] = plain(r, cell)
		}
		if c.values == "" {
			c.values = c.cells
		}
		if got := strings.Join(cells, "|"); column.Type.String() != c.typ || got != c.values {
			t.Errorf("%q between %q are %v %q, want %s %q", c.cells, c.separator, column.Type, got, c.typ, c.values)
		}
	}
}

func TestOtherColumnsSettleWhatOneCannot(t *testing.T) {
	for row, want := range map[string]string{
		"1.200;0,5;":                       "int/comma",
		"1,200;0,5;":                       "decimal(38,3)/comma",
		"1.200;0.5;":                       "text",
		"1.200;0,5;0.5":                    "text",
		"01/02/2024;01/31/2024;":           "date/mdy",
		"01/02/2024;01/31/2024;31/01/2024": "text",
	} {
		var in Inferrer
		in.AddCells([]string{"a", "b", "c"}, strings.Split(row, ";"), Options{Separator: ";"})
		if got := in.Schema()[0].Type.String(); got != want {
			t.Errorf("the first of %s is %s, want %s", row, got, want)
		}
	}
}

func TestLateAndDeclaredCells(t *testing.T) {
	for _, c := range []struct{ typ, cell, inferred, declared string }{
		{"int", "007", `the column "v" has "007", which does not fit its type int; give --schema v=text`, "7"},
		{"int", "1e5", "--schema v=text", "100000"},
		{"int", "1.5", "--schema 'v=decimal(38,1)'", "--schema 'v=decimal(38,1)'"},
		{"int", "12345678901234567890", "--schema v=text", "--schema v=text"},
		{"int/point", "1.5", "--schema 'v=decimal(38,1)/point'", "--schema 'v=decimal(38,1)/point'"},
		{"null", "5", "--schema v=int", "--schema v=int"},
		{"bool", "yes", "--schema v=text", "true"},
		{"decimal(38,1)", "1,234", "--schema 'v=decimal(38,1)/point'", "--schema 'v=decimal(38,1)/point'"},
		{"decimal(38,1)/comma", "1.234", "1.234", "1234"},
		{"date", "01/02/2024", "--schema v=date/dmy", "--schema v=date/dmy"},
		{"date/dmy", "01/31/2024", "--schema v=text", "--schema v=text"},
		{"date", "2024-01-31 00:00:00", "--schema v=timestamp", "2024-01-31"},
		{"list(int)", "[1, 2]", "[1,2]", "[1,2]"},
		{"list(int)", "1;2", "--schema v=text", "--schema v=text"},
		{"json", "x", `"x"`, "--schema v=text"},
	} {
		for declared, want := range map[string]string{"other": c.inferred, "v": c.declared} {
			r := NewCellReader(value.Field{Name: "v", Type: mustType(t, c.typ)}, Options{Separator: ",", Declared: []string{declared}})
			got := plain(r, c.cell)
			if !matches(got, want) {
				t.Errorf("%q as %s, with %s declared, gives %s, want %s", c.cell, c.typ, declared, got, want)
			}
		}
	}
}

func TestPlainCellsKeepTheirSpelling(t *testing.T) {
	for cell, typ := range map[string]string{"1.50": "float", ".5": "decimal", "TRUE": "bool", "2024-01-31 12:00": "timestamp"} {
		v, err := NewCellReader(value.Field{Name: "v", Type: mustType(t, typ)}, Options{Separator: ";"}).Read(cell)
		if v.Text() != cell {
			t.Errorf("%q is spelled %q (%v)", cell, v.Text(), err)
		}
	}
}

func TestPointsBetweenThousandsAreNotPassedOn(t *testing.T) {
	column := value.Field{Name: "v", Type: mustType(t, "int/comma")}
	v, err := NewCellReader(column, Options{Separator: ";"}).Read("1.200")
	if got := string(value.AppendText(nil, v, column.Type)); got != "1200" {
		t.Errorf("it is written as %s (%v)", got, err)
	}
}

func TestOnlyTheApostropheForSpreadsheetsIsDropped(t *testing.T) {
	column := value.Field{Name: "v", Type: value.Type{Kind: value.Text}}
	for cell, want := range map[string]string{"'007": "007", "'=1+1": "=1+1", "'tis": "'tis", "'12": "'12", "'": "'"} {
		got, kept := plain(NewCellReader(column, Options{Spreadsheet: true}), cell), plain(NewCellReader(column, Options{}), cell)
		if got != want || kept != cell {
			t.Errorf("%s gives %s, and %s without the option", cell, got, kept)
		}
	}
}
