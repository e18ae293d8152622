package format

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/gfskit/gfskit/internal/format/text"
)

func TestLogsAsTheyAreLeftGiveTheirLines(t *testing.T) {
	zeros := strings.Repeat("\x00", 5000)
	want := []string{"the first line", "the second line", "and the third"}
	rest := want[1] + "\r\n" + want[2] + "\r\n"
	for name, c := range map[string]struct{ data, warning string }{
		"truncated":           {zeros + want[0] + "\n" + rest, ""},
		"truncated, short":    {zeros[:7] + want[0] + "\n" + rest, ""},
		"after a crash":       {want[0] + "\n" + zeros[:900] + rest + zeros, ""},
		"Ctrl-Z":              {want[0] + "\n" + rest + "\x1a", ""},
		"Ctrl-Z in the line":  {want[0] + "\n" + strings.TrimSpace(rest) + "\x1a", ""},
		"Ctrl-Z and CRLF":     {want[0] + "\n" + rest + "\x1a\r\n", ""},
		"then UTF-16LE":       {want[0] + "\n" + encode(t, utf16LE, rest), "are in UTF-16"},
		"then UTF-16BE":       {want[0] + "\n" + encode(t, utf16BE, rest), "are in UTF-16"},
		"then a mark":         {want[0] + "\n" + encode(t, utf16LE, text.BOM+rest), "are in UTF-16"},
		"UTF-16 in between":   {want[0] + "\n" + encode(t, utf16LE, want[1]+"\n") + want[2], "are in UTF-16"},
		"truncated in UTF-16": {zeros + encode(t, utf16LE, want[0]+"\n"+rest), "are in UTF-16"},
	} {
		for cut := 1; cut < len(c.data); cut += 1 + len(c.data)/100 {
			got, warnings, err := readCutAt(c.data, testOptions{}, cut)
			if err != nil || !slices.Equal(got, want) || (c.warning == "") != (warnings == nil) || !strings.Contains(strings.Join(warnings, ""), c.warning) {
				t.Fatalf("%s cut at %d: got %q, warnings %q, error %v", name, cut, got, warnings, err)
			}
		}
	}
}

func TestAHoleIsNoLongLine(t *testing.T) {
	got, _, err := readCutAt(strings.Repeat("\x00", text.MaxLine+scanBlock*2)+"a line\n", testOptions{})
	if err != nil || !slices.Equal(got, []string{"a line"}) {
		t.Errorf("got %.20q, %v", got, err)
	}
}

func TestOtherMixturesAreWarnedOf(t *testing.T) {
	for data, want := range map[string]string{
		encode(t, utf16LE, text.BOM+"first\r\n") + "a second line\r\n":         "not in UTF-16 like the first",
		encode(t, utf16LE, text.BOM+"first\r\n") + "an odd line\r\n":           "not in UTF-16 like the first",
		"one\nhalf" + strings.Repeat("\x00", 3000) + "two\n":                   "hold zero bytes",
		strings.Repeat("a line\n", 999) + encode(t, utf16LE, "да и нет ещё\n"): "may be in UTF-16",
		encode(t, utf16LE, text.BOM+"上海市\n中国上海\n"):                             "",
	} {
		_, warnings, err := readCutAt(data, testOptions{})
		if err != nil || (want == "") != (warnings == nil) || !strings.Contains(strings.Join(warnings, ""), want) {
			t.Errorf("%.60q: warnings %q, error %v", data, warnings, err)
		}
	}
}

func checkLines(t *testing.T, data string, raw bool, cut int) {
	want, _, wantErr := readCutAt(data, testOptions{Raw: raw})
	got, _, err := readCutAt(data, testOptions{Raw: raw, Borrowed: cut%2 == 0}, cut)
	if (err == nil) != (wantErr == nil) || err == nil && !slices.Equal(got, want) {
		t.Fatalf("%q cut at %d: got %q, %v; whole, it gives %q, %v", data, cut, got, err, want, wantErr)
	}
	if all := strings.Join(got, "\n"); !raw && !utf8.ValidString(all) {
		t.Fatalf("%q gives %q", data, all)
	}
}

func TestAnyBytesGiveTheSameLinesInUTF8WhereverTheyAreCut(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	pieces := []string{"some text", "é", "\xe9", "a\x00", "\x00", "\n", "\n", "\r", "\r\n", "\x1a", text.BOM, "\xff\xfe"}
	for i := range 2000 {
		data := soup(random, pieces, 1+random.IntN(30))
		checkLines(t, data, i%4 == 0, 1+random.IntN(len(data)))
	}
}

func FuzzLines(f *testing.F) {
	for _, seed := range []string{"a\r\nb\rc\x1a", "\xff\xfea\x00\n\x00", "one line\nt\x00w\x00o\x00\n\x00", "\x00\x00\x00\x00\x00a\xe9", gzipped("a\nb")} {
		f.Add(seed, false, uint8(2))
	}
	f.Fuzz(func(t *testing.T, data string, raw bool, cut uint8) {
		if data != "" {
			checkLines(t, data, raw, 1+int(cut)%len(data))
		}
	})
}
