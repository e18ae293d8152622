package e2e

import (
	"bufio"
	"errors"
	"io"
	"os"
	"strings"
	"testing"

	"github.com/creack/pty"

	"github.com/gfskit/gfskit/internal/testcluster"
)

func (c *cluster) interrupt(cmd *background) {
	c.t.Helper()
	must(c.t, cmd.Process.Signal(os.Interrupt))
	err := cmd.wait()
	if cmd.ProcessState.ExitCode() != 1 || cmd.stderr.String() != "gfs: interrupted\n" {
		c.t.Fatalf("got %v, want status 1 and the word 'interrupted'", err)
	}
}

func TestInterruptedPutLeavesNothing(t *testing.T) {
	c := start(t, testcluster.Config{Chunkservers: 2})
	put := c.background("put", "-", "/dir/file")
	stdin, err := put.StdinPipe() // it stays open, so the command is waiting on it
	must(t, err)
	must(t, put.Start())
	_, err = stdin.Write(randomBytes(8, 5*chunkSize/2))
	must(t, err)
	c.wantListing("")
	c.interrupt(put)
	c.wantListing("")
}

func TestInterruptedGetLeavesNothing(t *testing.T) {
	c := start(t, testcluster.Config{Chunkservers: 1, MasterFlags: []string{"--replication", "1"}})
	c.put("/dir/file", randomBytes(9, chunkSize))
	must(t, c.Chunkservers[0].Pause())

	for _, source := range []string{"/dir/file", "/dir"} {
		local := t.TempDir()
		get := c.background("get", "-r", source, local+"/")
		must(t, get.Start())
		c.eventually(func() error {
			if staged, _ := os.ReadDir(local); len(staged) == 0 {
				return errors.New("the copy has not begun")
			}
			return nil
		})
		c.interrupt(get)
		wantEmpty(t, local)
	}
}

func TestPutDrawsABarOnATerminal(t *testing.T) {
	c := start(t, testcluster.Config{Chunkservers: 2})
	screen, terminal, err := pty.Open()
	must(t, err)
	defer screen.Close()
	must(t, pty.Setsize(screen, &pty.Winsize{Rows: 24, Cols: 120}))

	put := c.Command(c.ctx, "put", "-", "/red\x1b[31m")
	put.Env, put.Stderr = append(put.Env, "TERM=xterm"), terminal
	stdin, err := put.StdinPipe()
	must(t, err)
	must(t, errors.Join(put.Start(), terminal.Close()))
	_, err = stdin.Write(make([]byte, 3000))
	must(t, err)

	// The input stays open until the bar has shown it.
	lines, line := bufio.NewReader(screen), ""
	for !strings.Contains(line, "2.9 KiB") {
		line, err = lines.ReadString('\n')
		must(t, err)
	}
	if !strings.Contains(line, `/red\x1b[31m`) {
		t.Errorf("the bar %q does not have the name as text", line)
	}
	must(t, stdin.Close())
	_, _ = io.Copy(io.Discard, lines) // Linux ends it with EIO
	must(t, put.Wait())
}
