package main

import (
	"bufio"
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/creack/pty"
	"github.com/rogpeppe/go-internal/testscript"

	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/discover"
	"github.com/gfskit/gfskit/internal/testcluster"
)

func TestMain(m *testing.M) {
	serveTasks()
	testscript.Main(m, map[string]func(){"gfs": main})
}

// TestScripts runs testdata/script/*.txtar. Each script has a GFS_DATA of its
// own, and these commands beside testscript's:
//
//	cluster [FLAG...]        run 'gfs up' until the script ends, at the address $MASTER
//	daemon ARG...            run a daemon until the script ends, at the address $ADDR
//	exits N PROG [ARG...]    like exec, but the exit status must be N
//	terminal PROG [ARG...]   like exec, on a terminal; all that it shows is stdout
//	random FILE SIZE         write a file of seeded random bytes
//	setquoted NAME STRING    set a variable to a string with Go escapes
//	quoted FILE STRING...    write a file of strings with Go escapes
//	await FILE WANT          wait until FILE has the content of the file WANT
func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir:                 filepath.Join("testdata", "script"),
		RequireExplicitExec: true,
		RequireUniqueNames:  true,
		Setup: func(env *testscript.Env) error {
			data := filepath.Join(env.WorkDir, ".data")
			env.Setenv("GFS_DATA", data)
			env.Setenv("GORACE", testcluster.RaceOptions(env.WorkDir))
			env.Defer(func() {
				var err error
				if cluster, ok := discover.Running(data); ok {
					err = stopCluster(context.Background(), data, cluster.PID, defaultTimeout)
				}
				if err = errors.Join(err, testcluster.Races(env.WorkDir)); err != nil {
					env.T().Fatal(err)
				}
			})
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"cluster":   scriptCommand(0, scriptCluster),
			"daemon":    scriptCommand(1, scriptDaemon),
			"exits":     scriptCommand(2, scriptExits),
			"terminal":  scriptCommand(1, scriptTerminal),
			"random":    scriptCommand(2, scriptRandom),
			"setquoted": scriptCommand(2, scriptSetQuoted),
			"quoted":    scriptCommand(2, scriptQuoted),
			"await":     scriptCommand(2, scriptAwait),
		},
	})
}

func scriptCommand(minArgs int, run func(*testscript.TestScript, []string)) func(*testscript.TestScript, bool, []string) {
	return func(ts *testscript.TestScript, negated bool, args []string) {
		if negated || len(args) < minArgs {
			ts.Fatalf("this command takes at least %d arguments, and no '!'", minArgs)
		}
		run(ts, args)
	}
}

func scriptCluster(ts *testscript.TestScript, args []string) {
	ts.Check(ts.Exec("gfs", append([]string{"up", "--detach"}, args...)...))
	cluster, _ := discover.Running(ts.Getenv("GFS_DATA"))
	ts.Setenv("MASTER", cluster.Master)
}

func scriptDaemon(ts *testscript.TestScript, args []string) {
	cmd := scriptProcess(ts, "gfs", args...)
	stdout, err := cmd.StdoutPipe()
	ts.Check(errors.Join(err, cmd.Start()))
	ts.Defer(func() {
		_ = cmd.Process.Kill()
		_ = cmd.Wait() // it was killed
	})
	ready, err := bufio.NewReader(stdout).ReadString('\n')
	ts.Check(err)
	ts.Setenv("ADDR", strings.TrimSpace(ready[strings.LastIndex(ready, " "):]))
}

// scriptProcess prepares a program that runs where the script does.
func scriptProcess(ts *testscript.TestScript, program string, args ...string) *exec.Cmd {
	cmd := exec.Command(program, args...)
	cmd.Dir = ts.MkAbs(".")
	for _, name := range []string{"PATH", "TMPDIR", "GFS_DATA", "GFS_MASTER", "GORACE"} {
		cmd.Env = append(cmd.Env, name+"="+ts.Getenv(name))
	}
	return cmd
}

func scriptExits(ts *testscript.TestScript, args []string) {
	status, err := 0, ts.Exec(args[1], args[2:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		status, err = exit.ExitCode(), nil
	}
	ts.Check(err)
	if strconv.Itoa(status) != args[0] {
		ts.Fatalf("exit status %d, want %s", status, args[0])
	}
}

func scriptTerminal(ts *testscript.TestScript, args []string) {
	cmd := scriptProcess(ts, args[0], args[1:]...)
	cmd.Env = append(cmd.Env, "TERM=xterm")
	terminal, err := pty.StartWithSize(cmd, &pty.Winsize{Rows: 24, Cols: 120})
	ts.Check(err)
	defer terminal.Close()
	screen, _ := io.ReadAll(terminal) // Linux ends it with EIO
	_, err = io.WriteString(ts.Stdout(), strings.ReplaceAll(string(screen), "\r\n", "\n"))
	ts.Check(errors.Join(err, cmd.Wait()))
}

func scriptRandom(ts *testscript.TestScript, args []string) {
	size, err := bytesize.Parse(args[1])
	ts.Check(err)
	var seed [32]byte
	copy(seed[:], args[0])
	data := make([]byte, size)
	_, err = rand.NewChaCha8(seed).Read(data)
	ts.Check(errors.Join(err, os.WriteFile(ts.MkAbs(args[0]), data, 0o666)))
}

func scriptSetQuoted(ts *testscript.TestScript, args []string) {
	value, err := strconv.Unquote(`"` + args[1] + `"`)
	ts.Check(err)
	ts.Setenv(args[0], value)
}

func scriptQuoted(ts *testscript.TestScript, args []string) {
	content, err := strconv.Unquote(`"` + strings.Join(args[1:], "") + `"`)
	ts.Check(errors.Join(err, os.WriteFile(ts.MkAbs(args[0]), []byte(content), 0o666)))
}

func scriptAwait(ts *testscript.TestScript, args []string) {
	want := ts.ReadFile(args[1])
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(10 * time.Millisecond) {
		got, err := os.ReadFile(ts.MkAbs(args[0]))
		if err == nil && string(got) == want {
			return
		}
		if time.Now().After(deadline) {
			ts.Fatalf("%s has %.200q (error %v), want %.200q", args[0], got, err, want)
		}
	}
}
