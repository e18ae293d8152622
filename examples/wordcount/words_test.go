package wordcount

import (
	"slices"
	"strings"
	"testing"
	"unicode/utf8"
)

func all(cut func(string) (word, rest string), s string) (words []string) {
	for word, rest := cut(s); word != ""; word, rest = cut(rest) {
		words = append(words, word)
	}
	return words
}

func TestWords(t *testing.T) {
	for line, want := range map[string][]string{
		"":                                   nil,
		" -- @[`{ ":                          nil,
		"The cat, the HAT; r2d2 a_b 3.14":    {"the", "cat", "the", "hat", "r2d2", "a", "b", "3", "14"},
		"don't DON’T 'tis dogs' a''b o'er's": {"don't", "don't", "tis", "dogs", "a", "b", "o'er's"},
		"Café CAFE\u0301\u00a0naïve—x":       {"café", "café", "naïve", "x"},
		"ΟΔΟΣ οδος हिन्दी 東京。٣":                                              {"οδος", "οδος", "हिन्दी", "東京", "٣"},
		"Daten\u00adbank \u00adx\u00ad y\u2060\ufeffz":                       {"datenbank", "x", "yz"},
		"a\u200bb it\u200e'\u00ads e\u200d\u0301 \u2764\ufe0f":               {"a", "b", "it's", "é"},
		"\x1b[31mERROR \x1b[0m \x1b[01;31m\x1b[Ker\x1b[m\x1b[Kror":           {"error", "error"},
		"a\x1b[2Cb\x1b(B\x1b7 \x1b]8;;http://x/y\x1b\\link\x1b]8;;\a \x1b[3": {"a", "b", "link"},
		"\x1bé \x1b]0;cut off":                                               {"é", "0", "cut", "off"},
	} {
		if got := all(cutWord, visible(line)); !slices.Equal(got, want) {
			t.Errorf("%q: got %q, want %q", line, got, want)
		}
	}
}

func FuzzVisible(f *testing.F) {
	for _, seed := range []string{"a\x1b[1;2mb", "\x1b]8;;x\x1b\\y\x1b(", "a\u00adb\x1b\x1b["} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, line string) {
		got := visible(line)
		if strings.ContainsRune(got, escape) || strings.ContainsFunc(got, isInvisible) || utf8.ValidString(line) && !utf8.ValidString(got) {
			t.Errorf("%q gives %q", line, got)
		}
	})
}

func TestRawWordsEndAtEveryPlaceAndOnlyAtWhitespace(t *testing.T) {
	for b := range 256 {
		for at := range 18 {
			line := []byte(strings.Repeat("\xff!", 9))
			line[at] = byte(b)
			want := strings.FieldsFunc(string(line), func(r rune) bool { return strings.ContainsRune(" \t\n\v\f\r", r) })
			if got := all(cutRawWord, string(line)); !slices.Equal(got, want) {
				t.Fatalf("got %q, want %q", got, want)
			}
		}
	}
}

func TestRawWords(t *testing.T) {
	got := all(cutRawWord, " The\tcat,\v\f\xff\x00 a\u00a0b\r")
	if want := []string{"The", "cat,", "\xff\x00", "a\u00a0b"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
