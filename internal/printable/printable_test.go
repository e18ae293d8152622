package printable

import "testing"

func TestEscapes(t *testing.T) {
	for _, tc := range []struct{ name, in, line, text string }{
		{"plain", `año 100% <*> a\b "c"`, `año 100% <*> a\b "c"`, `año 100% <*> a\b "c"`},
		{"joined emoji", "👩\u200d🔬", "👩\u200d🔬", "👩\u200d🔬"},
		{"replacement character", "\ufffd", "\ufffd", "\ufffd"},
		{"newline and tab", "a\n\tb", `a\n\tb`, "a\n\tb"},
		{"carriage return", "a\rb", `a\rb`, `a\rb`},
		{"escape sequence", "\x1b[2J", `\x1b[2J`, `\x1b[2J`},
		{"eight-bit control", "\u009b2J", `\u009b2J`, `\u009b2J`},
		{"right-to-left override", "a\u202eb", `a\u202eb`, `a\u202eb`},
		{"not UTF-8", "a\x9b\xff", `a\x9b\xff`, `a\x9b\xff`},
	} {
		if got := Line(tc.in); got != tc.line {
			t.Errorf("%s: Line = %q, want %q", tc.name, got, tc.line)
		}
		if got := Text(tc.in); got != tc.text {
			t.Errorf("%s: Text = %q, want %q", tc.name, got, tc.text)
		}
	}
}
