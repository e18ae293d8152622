// Package promised keeps the lists of what releases have promised: a line for
// each name, flag or field. A list only grows.
package promised

import (
	"flag"
	"os"
	"slices"
	"strings"
	"testing"
)

var add = flag.Bool("promise", false, "add what is new to the lists in compat/")

// Check fails unless the file lists exactly what is offered. With -promise, it adds to the file first.
func Check(t testing.TB, file string, offered []string) {
	t.Helper()
	data, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	listed := strings.FieldsFunc(string(data), func(r rune) bool { return r == '\n' || r == '\r' })
	if *add {
		listed = slices.Compact(slices.Sorted(slices.Values(append(listed, offered...))))
		if err := os.WriteFile(file, []byte(strings.Join(listed, "\n")+"\n"), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	for _, line := range listed {
		if !slices.Contains(offered, line) {
			t.Errorf("a promise in %s is broken; this is gone or has changed:\n\t%s", file, line)
		}
	}
	for _, line := range offered {
		if !slices.Contains(listed, line) {
			t.Errorf("this is not in %s; if it is to stay for good, run `make promise`:\n\t%s", file, line)
		}
	}
}
