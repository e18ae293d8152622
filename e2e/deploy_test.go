package e2e

import (
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/gfskit/gfskit/internal/testcluster"
)

// A misspelt variable is ignored, so nothing else would notice one.
func TestDeploymentFilesUseOnlySettingsThatExist(t *testing.T) {
	t.Parallel()
	files, err := doublestar.FilepathGlob("../examples/deploy/{systemd,kubernetes}/*")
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

// deployedJob returns the command line that both files give, and checks their variables.
func deployedJob(t *testing.T) []string {
	unit, manifest := string(readFile(t, "../examples/deploy/job/gfs-daily.service")), string(readFile(t, "../examples/deploy/job/daily.yaml"))
	inUnit := strings.Fields(regexp.MustCompile(`ExecStart=/usr/local/bin/(.*)`).FindStringSubmatch(unit)[1])
	inManifest := strings.Split(strings.ReplaceAll(regexp.MustCompile(`command: \[(.*)\]`).FindStringSubmatch(manifest)[1], `"`, ""), ", ")
	if !slices.Equal(inUnit, inManifest) {
		t.Errorf("the unit runs %q, and the manifest %q", inUnit, inManifest)
	}
	for _, file := range []string{unit, manifest} {
		if set := regexp.MustCompile(`GFS_\w+`).FindAllString(file, -1); !slices.Equal(set, []string{"GFS_MASTER", "GFS_CREDENTIALS"}) {
			t.Errorf("a file sets %q", set)
		}
	}
	return inUnit
}

// The files choose when to restart the job by how it exits.
func TestDeployedJobRunsAndExitsAsItsFilesExpect(t *testing.T) {
	c := start(t, testcluster.Config{Chunkservers: 1, Workers: 1, TLS: true, MasterFlags: []string{"--replication", "1"}})
	words, dir := deployedJob(t), t.TempDir()
	_, err := testcluster.Output(exec.CommandContext(c.ctx, "go", "build", "-o", dir, "../examples/"+words[0]))
	must(t, err)
	credentials, err := c.Issue(c.ctx, "daily")
	must(t, err)
	job := func() *exec.Cmd {
		cmd := exec.CommandContext(c.ctx, filepath.Join(dir, words[0]), words[1:]...)
		// It has no home, and nowhere to write.
		cmd.Env = []string{"GFS_MASTER=" + c.Master.Addr, "GFS_CREDENTIALS=" + credentials, "TMPDIR=/absent"}
		return cmd
	}
	c.eventually(func() error { return c.client().CheckTransactions(c.ctx) })
	c.gfs("mkdir", "/tables")
	c.gfs("chown", "daily", "/tables")

	failing := job()
	_, err = testcluster.Output(failing)
	if failing.ProcessState.ExitCode() != 1 || !strings.Contains(err.Error(), "gfs:/events") {
		t.Errorf("without its input the job ends with %v", err)
	}

	c.gfs("topic", "create", "/events")
	producer := c.Command(c.ctx, "append", "/events")
	producer.Stdin = strings.NewReader(`{"ts":"2026-03-01T09:00:00Z"}` + "\nbad\n")
	_, err = testcluster.Output(producer)
	must(t, err)
	running := job()
	running.Stderr = t.Output()
	must(t, running.Start())
	c.eventually(func() error {
		_, err := c.Run(c.ctx, "stat", "/tables/events/day=2026-03-01")
		return err
	})
	must(t, running.Process.Signal(syscall.SIGTERM))
	must(t, running.Wait())
}
