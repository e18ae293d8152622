//go:build privileged && linux

package e2e

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/gfskit/gfskit/internal/testcluster"
)

// A machine is a network namespace and a mount namespace, which last as long as one process.
type machine struct {
	t    *testing.T
	ctx  context.Context
	pid  int
	home string
}

// newMachine returns one with no link, whose /etc and /srv take changes without
// passing them on, and with gfs installed.
func newMachine(t *testing.T, ctx context.Context) *machine {
	holder := exec.Command("sleep", "infinity")
	// With this flag Go also makes the mounts private.
	holder.SysProcAttr = &syscall.SysProcAttr{Unshareflags: syscall.CLONE_NEWNET | syscall.CLONE_NEWNS, Pdeathsig: syscall.SIGKILL}
	m := &machine{t: t, ctx: ctx, home: t.TempDir()}
	must(t, holder.Start())
	t.Cleanup(func() {
		_ = holder.Process.Kill()
		_ = holder.Wait() // it was killed
	})
	m.pid = holder.Process.Pid
	m.run(`ip link set lo up
		mount -t tmpfs -o mode=755 none /srv
		mkdir /srv/bin /srv/etc /srv/work
		mount -t overlay -o lowerdir=/etc,upperdir=/srv/etc,workdir=/srv/work none /etc
		install "$1" /srv/bin/gfs`, binary(t))
	return m
}

func (m *machine) shell(script string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(m.ctx, "nsenter", append([]string{"--target", fmt.Sprint(m.pid), "--net", "--mount",
		"env", "--chdir", m.home, "bash", "-e", "-o", "pipefail", "-c", script, "bash"}, args...)...)
	cmd.Env = append(testcluster.Environment(m.home), "PATH=/srv/bin:"+os.Getenv("PATH"))
	return cmd
}

func (m *machine) run(script string, args ...string) string {
	m.t.Helper()
	out, err := testcluster.Output(m.shell(script, args...))
	must(m.t, err)
	return string(out)
}

// serve runs a script until the test ends, and returns once that many daemons serve.
func (m *machine) serve(script string, daemons int) {
	m.t.Helper()
	// The end of a PID namespace's first process ends all that the script started.
	cmd := m.shell(`exec unshare --mount-proc bash -ec "$1"`, script)
	cmd.Stderr, cmd.SysProcAttr = m.t.Output(), &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWPID, Pdeathsig: syscall.SIGKILL}
	stdout, err := cmd.StdoutPipe()
	must(m.t, errors.Join(err, cmd.Start()))
	m.t.Cleanup(func() {
		_ = cmd.Process.Kill()
		_ = cmd.Wait() // it was killed
	})
	for lines := bufio.NewScanner(stdout); daemons > 0; {
		if !lines.Scan() {
			m.t.Fatalf("no daemon came of %s", script)
		}
		daemons -= strings.Count(lines.Text(), " is serving at ")
	}
}

func TestTheDocumentedSetUpRunsAJobAcrossMachines(t *testing.T) {
	_, section, _ := strings.Cut(string(readFile(t, "../docs/security.md")), "\n## Set up a cluster\n")
	section, _, _ = strings.Cut(section, "\n## ")
	var blocks []string
	for _, match := range regexp.MustCompile("(?s)```sh\n(.*?)```").FindAllStringSubmatch(section, -1) {
		blocks = append(blocks, match[1])
	}
	if len(blocks) != 5 {
		t.Fatalf("the section has %d blocks, and this test knows where to run 5", len(blocks))
	}
	createAuthority, master, member, addUser, runJob := blocks[0], blocks[1], blocks[2], blocks[3], blocks[4]

	binary(t)
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	t.Cleanup(cancel)
	network := newMachine(t, ctx)
	network.run("ip link add switch type bridge; ip link set switch up")
	plugIn := func(host int) *machine {
		m := newMachine(t, ctx)
		network.run(`ip link add "port$1" type veth peer name eth0 netns "$2"; ip link set "port$1" master switch up`, fmt.Sprint(host), fmt.Sprint(m.pid))
		m.run(`ip address add "10.0.0.$1/24" dev eth0; ip link set eth0 up`, fmt.Sprint(host))
		return m
	}

	own := plugIn(100)
	own.run(createAuthority)
	for host := 1; host <= 3; host++ {
		m := plugIn(host)
		m.run(`install -D -m 600 "$1" /etc/gfs/server.pem`, filepath.Join(own.home, "pki", "server.pem"))
		if host == 1 {
			m.serve(master, 1)
		} else {
			m.serve(strings.ReplaceAll(member, "10.0.0.2", fmt.Sprint("10.0.0.", host)), 2)
		}
	}
	own.run(addUser)
	wantSame(t, "the job's output", []byte(own.run(runJob)), []byte("be\t2\nto\t2\nnot\t1\nor\t1\n"))

	stat := own.run("gfs stat --master 10.0.0.1:7700 --credentials alice.pem /home/alice/counts/part-00000")
	for _, want := range []string{`Owner: +alice`, `10\.0\.0\.2:7701`, `10\.0\.0\.3:7701`} {
		if !regexp.MustCompile(want).MatchString(stat) {
			t.Errorf("no %s in:\n%s", want, stat)
		}
	}
}
