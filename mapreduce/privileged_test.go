//go:build privileged && linux

package mapreduce_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/gfskit/gfskit/mapreduce"
)

func TestTaskUser(t *testing.T) {
	c, dir := startSecured(t), t.TempDir()
	credentials := c.config.Credentials
	refused := func(account, why string) {
		t.Helper()
		_, err := c.startWorker(dir, account)
		expectError(t, err, "cannot run tasks as", why)
	}
	refused("no-such-account", "no such account")
	refused("root", "isolate nothing")
	must(t, os.Chmod(filepath.Dir(dir), 0o700))
	refused("nobody", "cannot reach")
	must(t, os.Chmod(filepath.Dir(dir), 0o711))
	must(t, os.Chmod(dir, 0o777))
	refused("nobody", "can change "+dir)
	must(t, os.Chmod(dir, 0o755))
	must(t, os.Chmod(filepath.Dir(credentials), 0o755))
	must(t, os.Chmod(credentials, 0o644))
	refused("nobody", "can read or change the worker's credentials")
	must(t, os.Chmod(credentials, 0o600))

	// As if the worker had inherited it. The number is above those that a task's runtime takes.
	file, err := os.Open(credentials)
	must(t, err)
	defer file.Close()
	const inherited = 200
	must(t, syscall.Dup3(int(file.Fd()), inherited, 0))
	defer syscall.Close(inherited)

	_, err = c.startWorker(dir, "nobody")
	must(t, err)
	alice := c.as(c.authority.User("alice"))
	ask := func(program mapreduce.Program, lines ...string) string {
		got := alice.run(program, mapreduce.Options{Inputs: []string{"-"}, Stdin: strings.NewReader(text(lines))})
		must(t, got.err)
		return got.stdout
	}
	got := ask(inquiry, "user", "account", credentials, fmt.Sprintf("/proc/%d/environ", os.Getpid()), fmt.Sprint("/proc/self/fd/", inherited))
	if want := "alice\nnobody\npermission denied\npermission denied\nno such file or directory\n"; got != want {
		t.Errorf("the task says %q, want %q", got, want)
	}
	if got := ask(sortLines, "b", "a"); got != "a\nb\n" {
		t.Errorf("a job with a shuffle gives %q", got)
	}
	eventually(t, "the jobs' files are gone", func() bool { return len(glob(dir+"/*/jobs/*"))+len(glob(dir+"/*/tokens/*")) == 0 })
}
