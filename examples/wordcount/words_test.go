package wordcount

import (
	"slices"
	"strings"
	"testing"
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
		"ΟΔΟΣ οδος हिन्दी 東京。٣": {"οδος", "οδος", "हिन्दी", "東京", "٣"},
	} {
		if got := all(cutWord, line); !slices.Equal(got, want) {
			t.Errorf("%q: got %q, want %q", line, got, want)
		}
	}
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
