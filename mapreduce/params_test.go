package mapreduce

import (
	"net/netip"
	"regexp"
	"strings"
	"testing"
	"time"
)

func TestParamsThatJSONWouldChangeAreRefused(t *testing.T) {
	type rule struct{ limit int }
	type tree struct{ Children []*tree }
	for name, c := range map[string]struct {
		err  error
		want string // empty if the parameters are fine
	}{
		"pointer":      {refusal(&rule{1}), "field limit is not exported"},
		"slice":        {refusal(struct{ Rules []rule }{}), "field Rules.limit is not exported"},
		"map":          {refusal(map[string]rule{}), "field limit is not exported"},
		"not UTF-8":    {refusal(struct{ Pattern string }{"caf\xe9"}), "not UTF-8"},
		"UTF-8":        {refusal([]string{"caf\ufffd", `\ufffd`, `\\ufffd`}), ""},
		"bytes":        {refusal([]byte("caf\xe9")), ""},
		"recursive":    {refusal(tree{}), ""},
		"own JSON":     {refusal(struct{ Since time.Time }{}), ""},
		"own text":     {refusal(struct{ Addr netip.Addr }{}), ""},
		"behind a ptr": {refusal(struct{ Pattern *regexp.Regexp }{regexp.MustCompile("a+")}), ""},
	} {
		if (c.err == nil) != (c.want == "") || c.err != nil && !strings.Contains(c.err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", name, c.err, c.want)
		}
	}
}

func refusal[P any](params P) error {
	_, err := encodeParams(params)
	return err
}
