package value

import "strings"

// Nearest returns the name that was most likely meant by a misspelt one, or "" if none is like it.
func Nearest(name string, among []string) string {
	typed := []rune(strings.ToLower(name))
	nearest, least := "", len(typed)/3+2
	for _, candidate := range among {
		known := []rune(strings.ToLower(candidate))
		if len(known) >= len(typed)+least {
			continue
		}
		n := edits(typed, known)
		if n < least && 2*n < max(len(typed), len(known)) {
			nearest, least = candidate, n
		}
	}
	if nearest != "" || len(typed) < 3 {
		return nearest
	}
	for _, candidate := range among {
		if strings.Contains(strings.ToLower(candidate), string(typed)) {
			return candidate
		}
	}
	return ""
}

// edits counts the letters to add, drop, change or swap with the next, to make a into b.
func edits(a, b []rune) int {
	older, old, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range a {
		older, old, row = old, row, older
		row[0] = i + 1
		for j := range b {
			row[j+1] = min(old[j], old[j+1], row[j]) + 1
			if a[i] == b[j] {
				row[j+1] = old[j]
			} else if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
