package e2e

import (
	"bufio"
	"fmt"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/testcluster"
)

func TestADaemonOutlivesAHangUpAndCrashesSoThatItIsRestarted(t *testing.T) {
	c := start(t, testcluster.Config{})
	for _, args := range [][]string{{"master"}, {"chunkserver", "--master", c.Master.Addr}, {"worker", "--master", c.Master.Addr}} {
		// Without a core, which would be left in the checkout.
		cmd := exec.CommandContext(c.ctx, "sh", "-c", `ulimit -c 0 && exec "$@"`, "sh", binary(t))
		cmd.Args = append(append(cmd.Args, args...), "--dir", t.TempDir(), "--listen", "127.0.0.1:0")
		cmd.Env = testcluster.Environment(t.TempDir())
		stdout, err := cmd.StdoutPipe()
		must(t, err)
		var log strings.Builder
		cmd.Stderr = &log
		must(t, cmd.Start())
		_, err = bufio.NewReader(stdout).ReadString('\n')
		must(t, err)
		must(t, cmd.Process.Signal(syscall.SIGHUP))
		end := syscall.SIGTERM // whose cause is logged only if the SIGHUP before it was not one
		if args[0] == "master" {
			end = syscall.SIGABRT
		}
		must(t, cmd.Process.Signal(end))
		err = cmd.Wait()
		if end == syscall.SIGABRT && cmd.ProcessState.Sys().(syscall.WaitStatus).Signal() != syscall.SIGABRT {
			t.Errorf("after SIGABRT, the %s ended with %v", args[0], err)
		} else if end == syscall.SIGTERM && (err != nil || !strings.Contains(log.String(), "terminated")) {
			t.Errorf("the %s ended with %v:\n%s", args[0], err, &log)
		}
	}
}

func TestAMasterWithFewDescriptorsAndManyClientsWritesItsCheckpoint(t *testing.T) {
	c := start(t, testcluster.Config{Place: func() (string, []string) {
		return "127.0.0.1", []string{"sh", "-c", `ulimit -n 128 && exec "$@"`, "sh"}
	}})
	writer, told := c.client(), false
	for range 150 {
		client, err := gfs.Connect(c.ctx, gfs.Config{Masters: []string{c.Master.Addr}, Timeout: time.Millisecond})
		if err == nil {
			defer client.Close()
		} else {
			told = told || strings.Contains(err.Error(), "limit on open files")
		}
	}
	if !told {
		t.Error("no client was told of the limit")
	}
	deep := strings.Repeat("/"+strings.Repeat("x", 250), 15)
	for i := 0; !strings.Contains(c.Master.Log(), "wrote a checkpoint"); i++ {
		must(t, writer.MkdirAll(c.ctx, fmt.Sprint(deep, "/", i)))
	}
}

func TestForgetDropsDeadServersFromStatus(t *testing.T) {
	c := start(t, testcluster.Config{Chunkservers: 1, Workers: 1, MasterFlags: []string{"--dead-after", "2s"}})
	for _, p := range []*testcluster.Process{c.Chunkservers[0], c.Workers[0]} {
		if _, err := c.Run(c.ctx, "forget", p.Addr); err == nil || !strings.Contains(err.Error(), "is live") {
			t.Errorf("forgetting the live %s gave %v", p.Name, err)
		}
		p.Kill()
	}
	for _, p := range []*testcluster.Process{c.Chunkservers[0], c.Workers[0]} {
		c.eventually(func() error {
			_, err := c.Run(c.ctx, "forget", p.Addr)
			return err
		})
		if status := string(c.gfs("status")); strings.Contains(status, p.Addr) {
			t.Errorf("the status still has %s:\n%s", p.Name, status)
		}
	}
	if _, err := c.Run(c.ctx, "forget", "127.0.0.1:1"); err == nil || !strings.Contains(err.Error(), "no chunkserver or worker") {
		t.Errorf("forgetting a stranger gave %v", err)
	}
}
