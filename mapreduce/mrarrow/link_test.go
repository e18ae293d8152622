package mrarrow_test

import (
	"os/exec"
	"strings"
	"testing"
)

// Every job uploads its executable, and Arrow would add megabytes to it.
func TestOnlyImportersLinkArrow(t *testing.T) {
	for packages, want := range map[string]bool{". ../../recordio/arrowio": true, ".. ../../recordio ../../examples/wordcount": false} {
		list, err := exec.CommandContext(t.Context(), "go", append([]string{"list", "-deps"}, strings.Fields(packages)...)...).Output()
		must(t, err)
		if got := strings.Contains(string(list), "github.com/apache/arrow/"); got != want {
			t.Errorf("%s: links Arrow is %t", packages, got)
		}
	}
}
