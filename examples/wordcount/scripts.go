package wordcount

import "unicode"

// unspaced lists the scripts that put no spaces between words. A run of so many of their characters
// is hardly one word. Shorter ones get no warning, since the text may have been cut into words already.
var unspaced = []struct {
	name   string
	tables []*unicode.RangeTable
	run    int
}{
	{"Chinese or Japanese", []*unicode.RangeTable{unicode.Han, unicode.Hiragana}, 5},
	{"Thai", []*unicode.RangeTable{unicode.Thai}, 16},
	{"Lao", []*unicode.RangeTable{unicode.Lao}, 16},
	{"Khmer", []*unicode.RangeTable{unicode.Khmer}, 16},
	{"Burmese", []*unicode.RangeTable{unicode.Myanmar}, 16},
}

// unspacedScript names the script if a word looks like a whole clause of it, and otherwise returns "".
func unspacedScript(word string) string {
	if isASCII(word) {
		return ""
	}
	for _, script := range unspaced {
		n := 0
		for _, r := range word {
			if unicode.In(r, script.tables...) {
				n++
			}
		}
		if n >= script.run {
			return script.name
		}
	}
	return ""
}
