package grep

import (
	"testing"

	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

func TestGrep(t *testing.T) {
	files := mrtest.Files{"a": "z café\r\nother\r\n", "b": "caf\xe9\ncafe\u0301"}
	for p, want := range map[Params]string{
		{Pattern: "café$"}:           "z café\ncafé\ncafe\u0301\n",
		{Pattern: "caf.", Raw: true}: "z café\r\ncaf\xe9\ncafe\u0301\n",
		{Pattern: "absent"}:          "",
	} {
		if got, err := mrtest.Run(t.Context(), New(&p), mrtest.Options{Inputs: files, SplitBytes: 4}); err != nil || got.Output != want {
			t.Errorf("%+v: got %+v, %v", p, got, err)
		}
	}
}
