package result

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/examples/grep"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

func TestEverySplitsPartHasTheHeader(t *testing.T) {
	for header, top := range map[string]string{
		"name,n":           "name,n\n",
		"name;n":           "\uFEFFsep=;\r\nname;n\r\n",
		"\"full\nname\",n": "\"full\nname\",n\n",
	} {
		separator := header[len(header)-2 : len(header)-1]
		row := "a name" + separator + "1\n"
		job := grep.Params{Pattern: "name", Rows: true}.Job(Spec{Name: CSV, Adds: true, Heading: header}.Matches(false))
		result, err := mrtest.Run(t.Context(), job, mrtest.Options{Inputs: mrtest.Files{"in.csv": top + strings.Repeat(row, 20)}, SplitBytes: 50})
		if err != nil {
			t.Fatal(err)
		}
		parts, rows := slices.DeleteFunc(result.Parts, func(part string) bool { return part == "" }), ""
		for _, part := range parts {
			body, headed := strings.CutPrefix(part, header+"\n")
			if rows += body; !headed {
				t.Errorf("the part %q lacks the header %q", part, header)
			}
		}
		if len(parts) < 3 || rows != strings.Repeat(row, 20) {
			t.Errorf("with the header %q, the parts are %q", header, parts)
		}
	}
}

func TestOnePartHasOneHeader(t *testing.T) {
	for second, want := range map[string]string{"b.csv": "", "c.csv": `header "x,y", but those of a.csv have "name,n"`, "d.log": `header "line"`} {
		output := Spec{Name: CSV, Adds: true}.Matches(false).(*siftedOutput)
		var part strings.Builder
		w, err := output.NewWriter(nil, &part)
		for _, file := range []string{"a.csv", second} {
			if output.Keeps(file) {
				output.SetHeader(map[string]string{"a.csv": "name,n", "b.csv": `"Name",N`, "c.csv": "x,y"}[file])
			}
			err = errors.Join(err, w.Write("row,1"))
		}
		err = errors.Join(err, w.Close())
		if want == "" && (err != nil || part.String() != "name,n\nrow,1\nrow,1\n") || want != "" && !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("with %s the part is %q and the error %v, want %q", second, part.String(), err, want)
		}
	}
}
