package e2e

import (
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/internal/testcluster"
)

// A misspelt variable is ignored, so nothing else would notice one.
func TestDeploymentFilesUseOnlySettingsThatExist(t *testing.T) {
	t.Parallel()
	files, err := filepath.Glob("../examples/deploy/*/*")
	must(t, err)
	// A setting belongs to the daemon that its file last named.
	word := regexp.MustCompile(`\bgfs,? (master|chunkserver|worker)\b|\bGFS_([A-Z_]+)|--([a-z][a-z-]*)`)
	help, checked := map[string]string{}, map[string]int{}
	for _, file := range append(files, "../examples/deploy/Dockerfile") {
		daemon := ""
		for _, match := range word.FindAllStringSubmatch(string(readFile(t, file)), -1) {
			if match[1] != "" {
				daemon = match[1]
				continue
			}
			if daemon == "" {
				if match[2] != "" {
					t.Errorf("%s sets %s for no daemon", file, match[0])
				}
				continue
			}
			if help[daemon] == "" {
				out, err := testcluster.Output(exec.Command(binary(t), daemon, "--help"))
				must(t, err)
				help[daemon] = string(out)
			}
			flag := strings.ReplaceAll(strings.ToLower(match[2]), "_", "-") + match[3]
			if checked[daemon]++; !regexp.MustCompile(`(?m)^ +(-\w, )?--` + flag + ` `).MatchString(help[daemon]) {
				t.Errorf("%s: gfs %s has no %s", file, daemon, match[0])
			}
		}
	}
	if len(checked) != 3 {
		t.Errorf("found settings only for %v", checked)
	}
}
