package grep

import (
	"math/rand/v2"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

func randomText(r *rand.Rand, pieces []string, most int) string {
	var text strings.Builder
	for range r.IntN(most + 1) {
		text.WriteString(pieces[r.IntN(len(pieces))])
	}
	return text.String()
}

// The letters have three cases, cases of different lengths, or neighbours in ASCII that differ by the same bit.
func TestShortcutsAgreeWithRegexp(t *testing.T) {
	letters := []string{"a", "A", "z", "Z", "k", "K", "\u212a", "s", "ſ", "σ", "ς", "Σ", "ı", "İ", "i", "@", "`", "𐐀", "𐐨", "\ufffd"}
	inPatterns := append([]string{"|", "|", "(", ")", "+", "*", "?", ".", "^", "$", "(?i)", "(?-i)", `\[`, `\{`, "[ak]", `\b`, `\x{d800}`}, letters...)
	inLines := append([]string{"[", "{", " ", "\xff", "\xcf", "az@`[{AZks", "\x00"}, letters...)
	r := rand.New(rand.NewPCG(1, 2))
	shortcuts, matches := 0, 0
	for range 5000 {
		p := Params{Pattern: randomText(r, inPatterns, 6), IgnoreCase: r.IntN(2) == 0, Raw: true}
		want, wantErr := regexp.Compile(map[bool]string{true: "(?i)"}[p.IgnoreCase] + p.Pattern)
		m := &matcher{Params: p}
		if err := m.compile(); (err == nil) != (wantErr == nil) {
			t.Fatalf("%+v gives the error %v, want %v", p, err, wantErr)
		} else if err != nil || m.clues == nil {
			continue
		}
		shortcuts++
		for range 40 {
			line := randomText(r, inLines, 12)
			got := m.selects(line)
			if got != want.MatchString(line) {
				t.Fatalf("%+v gives %v for %q", p, got, line)
			} else if got {
				matches++
			}
		}
	}
	if shortcuts < 1000 || matches < 1000 {
		t.Errorf("only %d patterns had clues, and %d lines matched", shortcuts, matches)
	}
}

func TestFlagsAgreeWithGNUGrep(t *testing.T) {
	if version, _ := exec.Command("grep", "--version").Output(); !strings.Contains(string(version), "(GNU grep)") {
		t.Skip("this needs GNU grep")
	}
	r := rand.New(rand.NewPCG(3, 4))
	input := randomText(r, []string{"err", "ERR", "or", "Or", "a.b", "axb", "é", "É", "Да", "дА", " ", "|", "\n", "\n"}, 2000) + "last"
	for _, pattern := range []string{"error", "a.b", "^err|É$", "да", "(err|or)+ ", "", "absent", "err\nа.b\né"} {
		for set := range 16 {
			p := Params{Pattern: pattern, IgnoreCase: set&1 != 0, Invert: set&2 != 0, Count: set&4 != 0, Fixed: set&8 != 0}
			// Only -F takes several patterns. GNU grep gives up on -v with an empty one before it counts.
			if strings.Contains(pattern, "\n") && !p.Fixed || pattern == "" && p.Invert && p.Count {
				continue
			}
			flags := map[bool]string{false: "-E", true: "-F"}[p.Fixed]
			for bit, letter := range "ivc" {
				flags += strings.Repeat(string(letter), set>>bit&1)
			}
			cmd := exec.Command("grep", flags, "--", pattern)
			cmd.Stdin, cmd.Env = strings.NewReader(input), []string{"LC_ALL=C.UTF-8"}
			want, err := cmd.Output()
			if err != nil && cmd.ProcessState.ExitCode() != 1 { // which says that no line was selected
				t.Fatal(err)
			}
			got, err := mrtest.Run(t.Context(), New(&p), mrtest.Options{Inputs: mrtest.Files{"in": input}, SplitBytes: 1000, Reducers: 2})
			if err != nil {
				t.Fatal(err)
			}
			if got.Output != string(want) {
				t.Errorf("grep %s %q gives %.200q, want %.200q", flags, pattern, got.Output, want)
			}
		}
	}
}
