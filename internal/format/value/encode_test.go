package value

import (
	"encoding/hex"
	"reflect"
	"strings"
	"testing"
	"time"
	"unsafe"
)

func TestARowSurvivesItsEncoding(t *testing.T) {
	d := newDice(2)
	var types []Type
	for _, name := range everyType {
		types = append(types, typeOf(t, name))
	}
	for range 200 {
		var row Row
		for _, typ := range types {
			row = append(row, d.value(typ))
		}
		row = append(row, d.decimal().Spelled("1,5"))
		encoded := string(AppendRow(nil, row))
		got, rest, err := DecodeRow(nil, encoded+"more")
		if err != nil || rest != "more" || !reflect.DeepEqual(got, row) {
			t.Fatalf("%v came back as %v, %q, %v", row, got, rest, err)
		}
		for n := range len(encoded) {
			_, _, err = DecodeRow(nil, encoded[:n])
			if err == nil {
				t.Fatalf("%x is taken for a row when cut at %d", encoded, n)
			}
		}
	}
}

// Cumulative runs have stored these bytes, so they may not change.
func TestTheStoredLayouts(t *testing.T) {
	row := Row{{}, OfBool(true), OfInt(-2), dec(-150, 2).Spelled("x"), OfFloat(1), OfText("a\x00"), OfBytes("b"), OfDate(1),
		OfTime(time.Unix(1, 2)), OfList(&[]Value{{}}), OfStruct(&[]Value{OfBool(false)}), OfJSON("1")}
	const (
		wantRow = "01 18 00 0102 0203 8302ab02010278 04000000000000f03f 85046100 860262 0702 080204 090200 0a020100 8b0231"
		wantKey = "ff 0101 017ffffffffffffffe 013ececaff 01bff0000000000000 016100010000 01620000 018000000000000001 " +
			"01800000000000000100000002 01ff00 01010000 01310000"
	)
	var key []byte
	for _, v := range row {
		key = AppendKey(key, v, false)
	}
	for want, got := range map[string][]byte{wantRow: AppendRow(nil, row), wantKey: key} {
		if hex.EncodeToString(got) != strings.ReplaceAll(want, " ", "") {
			t.Errorf("got %x, want %s", got, want)
		}
	}
	_, _, err := DecodeRow(nil, "\x02\x00")
	if err == nil || !strings.Contains(err.Error(), "version 2") {
		t.Errorf("a row of a later version: %v", err)
	}
}

func TestACloneOutlivesWhatWasLent(t *testing.T) {
	buffer := []byte("007")
	lent := unsafe.String(&buffer[0], len(buffer))
	members := []Value{OfText(lent), OfInt(7).Spelled(lent)}
	clone := Row{OfList(&members)}.Clone()[0].Items()
	clear(buffer)
	clear(members)
	if clone[0].Text() != "007" || clone[1].Text() != "007" {
		t.Errorf("the clone has become %v", clone)
	}
}
