package bytesize

import "testing"

func TestParseAndPrint(t *testing.T) {
	for text, want := range map[string]string{
		"0": "0", "4096": "4KiB", "1025": "1025", "64MiB": "64MiB", "1.5 GiB": "1536MiB", "1MB": "1000000", "2048tib": "2048TiB",
	} {
		if got, err := Parse(text); err != nil || got.String() != want {
			t.Errorf("Parse(%q) = %v, %v; want %s", text, got, err, want)
		}
	}
	for _, text := range []string{"", "-1", "lots", "12 parsecs", "9EiB"} {
		if got, err := Parse(text); err == nil {
			t.Errorf("Parse(%q) = %v; want an error", text, got)
		}
	}
}
