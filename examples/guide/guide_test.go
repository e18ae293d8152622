// Package guide_test follows docs/guide.md, in a module of its own.
package guide_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	_ "github.com/gfskit/gfskit/mapreduce/mrtest" // so that a change of the API voids a cached result
)

const module = "github.com/gfskit/gfskit"

func TestGuide(t *testing.T) {
	root, err := filepath.Abs("../..")
	if err != nil {
		t.Fatal(err)
	}
	read := func(name string) string {
		data, err := os.ReadFile(filepath.Join(root, name))
		if err != nil {
			t.Fatal(err)
		}
		return string(data)
	}
	guide, dir := read("docs/guide.md"), t.TempDir()
	// This module's requirements stand in for go get, which needs the network.
	files := map[string]string{
		"go.mod": strings.Replace(read("go.mod"), module, "sales", 1) + "require " + module + " v0.0.0\nreplace " + module + ` => "` + root + "\"\n",
		"go.sum": read("go.sum"),
	}
	for _, block := range regexp.MustCompile("(?s)Save this as `(.+?)`.*?```\\w+\n(.*?)```").FindAllStringSubmatch(guide, -1) {
		files[block[1]] = block[2]
	}
	for name, content := range files {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	run := func(args ...string) string {
		var stderr strings.Builder
		cmd := exec.CommandContext(t.Context(), "go", args...)
		cmd.Dir, cmd.Stderr = dir, &stderr
		cmd.Env = append(os.Environ(), "GOWORK=off", "GOPROXY=off", "GFS_MASTER=", "GFS_DATA="+t.TempDir())
		out, err := cmd.Output()
		if err != nil {
			t.Fatalf("go %v: %v\n%s%s", args, err, out, &stderr)
		}
		return string(out)
	}
	if out := run("run", ".", "sales.csv"); !strings.Contains(guide, "```text\n"+out+"```") {
		t.Errorf("the guide does not show the output %q", out)
	}
	if out := run("test", "-vet=off", "-v"); !strings.Contains(out, "--- PASS") {
		t.Errorf("no test ran: %s", out)
	}
}
