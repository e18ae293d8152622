package main

import (
	"io/fs"
	"testing"
)

func TestModesChangeAsInUnix(t *testing.T) {
	for _, c := range []struct {
		change string
		before fs.FileMode
		want   string
	}{
		{"640", 0o777, "-rw-r-----"},
		{"1777", 0, "-rwxrwxrwt"},
		{"01770", 0, "-rwxrwx--T"},
		{"g+w,o-r", 0o644, "-rw-rw----"},
		{"go=", 0o755, "-rwx------"},
		{"a+rX", 0o600, "-rw-r--r--"},
		{"a+rX", fs.ModeDir | 0o700, "drwxr-xr-x"},
		{"u-w+x,+t", 0o645, "-r-xr--r-t"},
	} {
		if got := formatMode(applyMode(c.change, c.before)); got != c.want || !modePattern.MatchString(c.change) {
			t.Errorf("%s on %v gave %s, want %s", c.change, c.before, got, c.want)
		}
	}
	for _, bad := range []string{"", "2755", "778", "u", "u+s", "g+w,"} {
		if modePattern.MatchString(bad) {
			t.Errorf("%q is accepted", bad)
		}
	}
}
