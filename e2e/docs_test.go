package e2e

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gfskit/gfskit/internal/rpc/rpctest"
	"github.com/gfskit/gfskit/internal/testcluster"
)

// pages returns the text of each, by its path from the module's root.
func pages(t *testing.T) map[string]string {
	names, err := filepath.Glob("../docs/*.md")
	must(t, err)
	texts := map[string]string{}
	for _, name := range append(names, "../README.md", "../CONTRIBUTING.md") {
		texts[strings.TrimPrefix(name, "../")] = string(readFile(t, name))
	}
	return texts
}

// A fenced block, with the paragraph before it.
var fenced = regexp.MustCompile("((?:.+\n)*)\n?```(\\w*)\n((?s:.*?))```\n")

// shell stands between a page and the network, or this very test run. Outside
// a module of the reader's own, the go command runs in the checkout.
const shell = `set -eo pipefail
trap 'gfs down >/dev/null 2>&1 || true; kill $(jobs -p) 2>/dev/null || true' EXIT
go() {
	if [ "$1" = mod ] || [ "$1" = get ]; then
		sed "s|^module .*|module reader|" "$CHECKOUT/go.mod" >go.mod
		cp "$CHECKOUT/go.sum" .
		command go mod edit -require "$MODULE@v0.0.0" -replace "$MODULE=$CHECKOUT"
	elif [ -e go.mod ]; then
		command go "$@"
	elif [ "$1" = run ]; then
		command go -C "$CHECKOUT" build -o "$GOBIN/program" "$2"
		"$GOBIN/program" "${@:3}"
	elif [ "$1" != test ]; then
		command go -C "$CHECKOUT" "$@"
	fi
}
`

// TestCommandsInTheDocsRun runs each page's sh blocks in order, among the files of testdata/docs.
// A block after "Save this as `NAME`" is that file, and a text block is part of what they print.
func TestCommandsInTheDocsRun(t *testing.T) {
	t.Parallel()
	saveAs := regexp.MustCompile("Save this as `(.+?)`")
	for name, page := range pages(t) {
		var script string
		var shown []string
		for _, block := range fenced.FindAllStringSubmatch(page, -1) {
			before, language, body := block[1], block[2], block[3]
			if file := saveAs.FindStringSubmatch(before); file != nil {
				script += fmt.Sprintf("cat >%s <<'END'\n%sEND\n", file[1], body)
			} else if language == "sh" && !strings.Contains(before, "<!-- not run: ") {
				script += body
			} else if language == "text" {
				shown = append(shown, body)
			}
		}
		if script == "" {
			continue
		}
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			out := runPage(t, script)
			for _, text := range shown {
				if !strings.Contains(out, text) {
					t.Errorf("the page shows\n%s\nbut its commands print\n%s", text, out)
				}
			}
		})
	}
}

func runPage(t *testing.T, script string) string {
	checkout, err := testcluster.Root(t.Context())
	must(t, err)
	dir, gateway := t.TempDir(), rpctest.ReservePort(t)
	must(t, os.CopyFS(dir, os.DirFS("testdata/docs")))
	must(t, os.CopyFS(filepath.Join(dir, "docs"), os.DirFS("../docs")))
	must(t, os.WriteFile(filepath.Join(dir, "README.md"), readFile(t, "../README.md"), 0o666))

	ctx, cancel := context.WithTimeout(t.Context(), 3*patience) // it may compile
	defer cancel()
	cmd := exec.CommandContext(ctx, "bash", "-c", shell+strings.NewReplacer("127.0.0.1:9870", gateway, "127.0.0.1:7700", rpctest.ReservePort(t)).Replace(script))
	cmd.Dir, cmd.WaitDelay = dir, 10*time.Second
	cmd.Cancel = func() error { return cmd.Process.Signal(os.Interrupt) } // so that its trap runs
	cmd.Env = append(testcluster.Environment(t.TempDir()),
		"PATH="+filepath.Dir(binary(t))+string(os.PathListSeparator)+os.Getenv("PATH"), "GFS_GATEWAY="+gateway, "no_proxy=*",
		"CHECKOUT="+checkout, "MODULE=github.com/gfskit/gfskit", "GOBIN="+t.TempDir(), "GOWORK=off", "GOPROXY=off")
	out, err := testcluster.Output(cmd)
	must(t, err)
	return string(out)
}

// This also covers the commands that cannot be run here, and those in prose.
func TestTheDocsUseOnlyCommandsAndFlagsThatExist(t *testing.T) {
	t.Parallel()
	known := map[string]bool{}
	for line := range strings.Lines(string(readFile(t, "../compat/cli.txt"))) {
		known[strings.TrimSuffix(strings.TrimSpace(line), " VALUE")] = true
	}
	command := regexp.MustCompile("(?m)(?:^|`|\\| |\\$\\()(gfs [a-z][a-z-]*)( [a-z]+)?([^`|)#\n]*)")
	for name, page := range pages(t) {
		for _, match := range command.FindAllStringSubmatch(strings.ReplaceAll(page, "\\\n", ""), -1) {
			path := match[1]
			if known[path+match[2]] {
				path += match[2]
			}
			if !known[path] {
				t.Errorf("%s: there is no command %q", name, path)
			}
			for _, flag := range regexp.MustCompile(` --[a-z-]+`).FindAllString(match[3], -1) {
				if !known[path+flag] && flag != " --help" {
					t.Errorf("%s: %s has no%s", name, path, flag)
				}
			}
		}
	}
}

func TestLinksInTheDocsLeadSomewhere(t *testing.T) {
	t.Parallel()
	// A link's text that names a test must be one in the file that it leads to.
	link := regexp.MustCompile(`\[(Test\w+|[^\]]*)\]\(([^):#]*)(?:#([^)]+))?\)`)
	code := regexp.MustCompile("(?s)```.*?```|`[^`\n]*\\]\\([^`\n]*`")
	for name, page := range pages(t) {
		for _, match := range link.FindAllStringSubmatch(code.ReplaceAllString(page, ""), -1) {
			text, target, anchor := match[1], filepath.Join("..", filepath.Dir(name), match[2]), match[3]
			if match[2] == "" {
				target = filepath.Join("..", name)
			}
			_, err := os.Stat(target)
			switch {
			case err != nil:
				t.Errorf("%s: %v", name, err)
			case anchor != "" && !slices.Contains(anchors(string(readFile(t, target))), anchor):
				t.Errorf("%s: %s has no heading %q", name, target, anchor)
			case strings.HasPrefix(text, "Test") && !strings.Contains(string(readFile(t, target)), "\nfunc "+text+"("):
				t.Errorf("%s: %s has no %s", name, target, text)
			}
		}
	}
}

func anchors(page string) (names []string) {
	for _, heading := range regexp.MustCompile(`(?m)^#+ (.*)`).FindAllStringSubmatch(page, -1) {
		plain := regexp.MustCompile(`[^\w -]`).ReplaceAllString(strings.ToLower(heading[1]), "")
		names = append(names, strings.ReplaceAll(plain, " ", "-"))
	}
	return names
}

func TestGoCodeInTheREADMEIsThatOfTheExamples(t *testing.T) {
	t.Parallel()
	unindent := func(code string) string { return regexp.MustCompile(`(?m)^\t+`).ReplaceAllString(code, "") }
	examples := unindent(string(readFile(t, "../examples/minimal/main.go")) + string(readFile(t, "../examples/enqueue/main.go")))
	for _, block := range fenced.FindAllStringSubmatch(pages(t)["README.md"], -1) {
		if block[2] == "go" && !strings.Contains(examples, unindent(block[3])) {
			t.Errorf("no example has\n%s", block[3])
		}
	}
}
