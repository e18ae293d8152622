package grep

import (
	"fmt"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

func TestHeaderComesOnceAndRowsStayWholeAndInOrder(t *testing.T) {
	files := mrtest.Files{"a.csv": "name,n\n", "b.txt": "\ufeffName,N\r\n", "c.csv": "name,n\n", "d.csv": ""}
	var named, others string
	for i := range 60 {
		row := fmt.Sprintf("other,%d\n", -i)
		if i%3 == 0 {
			row = fmt.Sprintf("\"first\nname\",%d\n", -i)
			named += row
		} else {
			others += row
		}
		files[[]string{"a.csv", "b.txt"}[i/30]] += row
	}
	for p, want := range map[Params]string{
		{Pattern: "^name"}:                            "name,n\n" + named,
		{Pattern: "NAME", IgnoreCase: true}:           "name,n\n" + named,
		{Pattern: "^name", Invert: true}:              "name,n\n" + others,
		{Pattern: "name", Count: true}:                "20\n",
		{Pattern: "first", Count: true, Invert: true}: "40\n",
		{Pattern: ",n"}:                               "name,n\n",
		{Pattern: ",n", OmitLoneHeader: true}:         "",
		{Pattern: "name", KeepByteOrderMark: true}:    "\ufeffname,n\n" + named,
	} {
		for _, splitBytes := range []int64{0, 37} {
			p.Header = true
			got, err := mrtest.Run(t.Context(), New(&p), mrtest.Options{Inputs: files, SplitBytes: splitBytes, Reducers: 3})
			if err != nil || got.Output != want || len(got.Parts) != 1 {
				t.Errorf("%+v in splits of %d: got %+v, %v", p, splitBytes, got, err)
			}
		}
	}
}

func TestHeaderRefusesWhatItWouldMisread(t *testing.T) {
	for want, c := range map[string]struct {
		raw  bool
		opts mrtest.Options
	}{
		`b.csv has the header "n,name", but a.csv has "name,n"`: {opts: mrtest.Options{Inputs: mrtest.Files{"a.csv": "name,n\nx,1\n", "b.csv": "n,name\n2,y\n"}}},
		`b.csv has the header "Name,n"`:                         {true, mrtest.Options{Inputs: mrtest.Files{"a.csv": "name,n\nx,1\n", "b.csv": "Name,n\n"}}},
		"a.csv, line 3: a quote in this row is not closed":      {opts: mrtest.Options{Inputs: mrtest.Files{"a.csv": "name,n\nw,0\n\"y,1\nz,2\n\"z\",3\n"}}},
		"cannot read records":                                   {true, mrtest.Options{Topics: map[string][]string{"t": {"name,n", "x,1"}}}},
	} {
		_, err := mrtest.Run(t.Context(), New(&Params{Pattern: "x", Header: true, Raw: c.raw}), c.opts)
		if !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("the error is %v, want %q", err, want)
		}
	}
}
