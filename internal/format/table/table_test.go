package table

import (
	"fmt"
	"reflect"
	"testing"
	"time"
)

func TestCells(t *testing.T) {
	commas, semicolons := parser{separator: ","}, parser{separator: ";"}
	const twoWays = "may have a decimal or a thousands separator; set CSVOptions.Decimal"
	for _, c := range []struct {
		parser parser
		zero   any
		cells  map[string]string
	}{
		{commas, 0.0, map[string]string{
			"1.234": "1.234", "+1.234": "1.234", "1,5": "1.5", "1,234.5": "1234.5", "1.234,5": "1234.5", "−1\u00a0234,5": "-1234.5",
			"1,23,456": "123456", "1e3": "1000", "0,125": "0.125", "1,234": twoWays, "1,2,3": "is not a number", "$1": "is not a number", ",": "is not a number",
		}},
		{semicolons, 0.0, map[string]string{"1.234": twoWays, "1.25": "1.25", "1.234.567": "1.234567e+06", "1,5E+2": "150"}},
		{parser{Options{Decimal: ','}, ";"}, 0.0, map[string]string{"1.234": "1234", "1,234": "1.234", "1.5": "is not a number with ',' as its decimal separator"}},
		{commas, int16(0), map[string]string{
			"1,234": "1234", "12.0": "12", "007": "7", "1.5": "is not a whole number", "1.2E+3": "is not a whole number", "40000": "is out of the range of int16",
			" ": "is empty; to allow that, make the field a pointer or tag it optional",
		}},
		{commas, false, map[string]string{"TRUE": "true", "no": "false", "2": "is not true, false, yes, no, 1 or 0"}},
		{commas, time.Time{}, map[string]string{
			"31/01/2024": "2024-01-31 00:00:00 +0000 UTC", "1/31/2024 1:02 PM": "2024-01-31 13:02:00 +0000 UTC", "02.01.2024": "2024-01-02 00:00:00 +0000 UTC",
			"01/02/2024": "may have the day or the month first; set CSVOptions.TimeLayout",
		}},
		{parser{Options{TimeLayout: "02/01/2006"}, ","}, time.Time{}, map[string]string{"01/02/2024": "2024-02-01 00:00:00 +0000 UTC"}},
	} {
		for cell, want := range c.cells {
			field := reflect.New(reflect.TypeOf(c.zero)).Elem()
			var got any = c.parser.setter(field, false)(cell)
			if got == nil {
				got = field.Interface()
			}
			if fmt.Sprint(got) != want {
				t.Errorf("%q as %T: got %v, want %s", cell, c.zero, got, want)
			}
		}
	}
}
