package mrparquet

import (
	"bytes"
	"fmt"
	"io"
	"strings"
	"testing"
)

func TestAColumnOfATableKeepsItsType(t *testing.T) {
	type user struct{ ID int64 }
	type order struct {
		Cents int64
		Users []user
	}
	var part bytes.Buffer
	w, err := Write[order](WriteOptions{}).NewWriter(nil, &part)
	if err != nil || w.Write(order{}) != nil || w.Close() != nil {
		t.Fatal("cannot write the part", err)
	}
	type wider struct {
		Cents *int64
		Users []struct{ Name string }
		Note  string
	}
	for want, output := range map[string]any{
		"<nil>": Write[wider](WriteOptions{Compression: "zstd"}),
		"the column Cents has the type int64 there, and the job writes float64": Write[struct{ Cents float64 }](WriteOptions{}),
		"ID has the type int64 there":                                           Write[struct{ Users []struct{ ID string } }](WriteOptions{}),
	} {
		err := output.(interface{ FitsBeside(*io.SectionReader) error }).FitsBeside(io.NewSectionReader(bytes.NewReader(part.Bytes()), 0, int64(part.Len())))
		if !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("the error is %v, want %q", err, want)
		}
	}
}
