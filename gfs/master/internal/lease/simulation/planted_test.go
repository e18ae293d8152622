//go:build planted

package simulation_test

import (
	"os/exec"
	"regexp"
	"testing"
)

func TestPlanted(t *testing.T) {
	for _, bug := range bugs {
		t.Run(bug.name, func(t *testing.T) {
			cmd := exec.CommandContext(t.Context(), "go", "test", "-overlay", bug.overlay(t), "-vet=off", "-run", "TestSeeds", ".", "-seeds", "200000")
			out, err := cmd.CombinedOutput()
			if err == nil {
				t.Fatal("no seed found it")
			}
			found := regexp.MustCompile(`(seed \d+), after(?s:.*)\n\s*([^\n]*(?:` + bug.broke + `)[^\n]*)\n`).FindSubmatch(out)
			if found == nil {
				t.Fatalf("the simulation did not report %q:\n%s", bug.broke, out)
			}
			t.Logf("%s: %s", found[1], found[2])
		})
	}
}
