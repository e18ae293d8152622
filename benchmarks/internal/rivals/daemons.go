package rivals

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"
)

// daemons are the long-lived processes of one system.
type daemons struct {
	dir     string // for their data and logs
	running []*daemon
}

type daemon struct {
	name   string
	pid    int
	exited chan struct{}
}

// start runs cmd in a process group of its own, with its output in a log.
func (ds *daemons) start(name string, cmd *exec.Cmd) error {
	log, err := os.Create(ds.logFile(name))
	if err != nil {
		return err
	}
	defer log.Close()
	cmd.Dir, cmd.Stderr = ds.dir, log
	if cmd.Stdout == nil {
		cmd.Stdout = log
	}
	if cmd.SysProcAttr == nil {
		cmd.SysProcAttr = detached()
	}
	if err := cmd.Start(); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	d := &daemon{name, cmd.Process.Pid, make(chan struct{})}
	go func() {
		_ = cmd.Wait() // the log says more
		close(d.exited)
	}()
	ds.running = append(ds.running, d)
	return nil
}

func (d *daemon) hasEnded() bool {
	select {
	case <-d.exited:
		return true
	default:
		return false
	}
}

func (ds *daemons) logFile(name string) string { return filepath.Join(ds.dir, name+".log") }

// log returns the end of what a daemon has printed.
func (ds *daemons) log(name string) string {
	const maxBytes = 4 << 10
	text, err := os.ReadFile(ds.logFile(name))
	if err != nil {
		return err.Error()
	}
	return strings.TrimSpace(string(text[max(len(text)-maxBytes, 0):]))
}

// await polls until done returns true. It fails as soon as a daemon ends.
func (ds *daemons) await(ctx context.Context, what string, done func() bool) error {
	ctx, cancel := context.WithTimeoutCause(ctx, 3*time.Minute, fmt.Errorf("gave up waiting until %s", what))
	defer cancel()
	for !done() {
		if i := slices.IndexFunc(ds.running, (*daemon).hasEnded); i >= 0 {
			return fmt.Errorf("%s has ended:\n%s", ds.running[i].name, ds.log(ds.running[i].name))
		}
		select {
		case <-time.After(100 * time.Millisecond):
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
	return nil
}

// Close kills every process, and removes all that they stored.
func (ds *daemons) Close() error {
	for _, d := range slices.Backward(ds.running) {
		if !d.hasEnded() {
			_ = syscall.Kill(-d.pid, syscall.SIGKILL) // it fails only if the group has just ended
			<-d.exited
		}
	}
	ds.running = nil
	return os.RemoveAll(ds.dir)
}
