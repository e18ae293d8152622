package testcluster

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// A Process is a daemon that can be stopped and started again. Binary, Addr, Dirs
// and Args apply at its next start.
type Process struct {
	Name   string
	Binary string
	Addr   string
	HTTP   string // the address of its --http, if it has one
	Rack   string
	Dirs   []string
	Args   []string

	enter   []string // the command line before Binary
	env     []string
	logFile string

	cmd    *exec.Cmd  // nil while it is stopped
	exited chan error // receives the result of cmd.Wait
	crash  error      // set if it was ever found to have ended by itself
}

// Start starts a stopped process, and returns once it serves.
func (p *Process) Start(ctx context.Context) error {
	if p.cmd != nil {
		return fmt.Errorf("%s is already running", p.Name)
	}
	log, err := os.OpenFile(p.logFile, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
	if err != nil {
		return err
	}
	defer log.Close()

	args := slices.Concat(p.enter, []string{p.Binary}, p.Args, []string{"--listen", p.Addr})
	for _, dir := range p.Dirs {
		args = append(args, "--dir", dir)
	}
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Env, cmd.Stderr, cmd.SysProcAttr = p.env, log, dieWithParent()
	stdout, err := cmd.StdoutPipe()
	if err != nil {
		return err
	}
	if err := cmd.Start(); err != nil {
		return err
	}
	stopWatching := context.AfterFunc(ctx, func() { _ = cmd.Process.Kill() })
	_, err = bufio.NewReader(stdout).ReadString('\n') // a daemon prints a line once it is ready
	if !stopWatching() || err != nil {
		return fmt.Errorf("%s did not start: %w\n%s", p.Name, cmd.Wait(), p.Log())
	}

	exited := make(chan error, 1)
	go func() { exited <- cmd.Wait() }()
	p.cmd, p.exited = cmd, exited
	return nil
}

// Kill ends the process with SIGKILL, if it is running, and waits until it is gone.
func (p *Process) Kill() {
	if p.cmd == nil {
		return
	}
	cmd := p.cmd
	_ = p.end(syscall.SIGKILL) // the wait status says more
	if cmd.ProcessState.Sys().(syscall.WaitStatus).Signal() != syscall.SIGKILL {
		p.crash = fmt.Errorf("%s had ended by itself: %s\n%s", p.Name, cmd.ProcessState, p.Log())
	}
}

// Stop ends a running process with SIGTERM, and fails unless it exits with 0.
func (p *Process) Stop() error {
	if err := p.end(syscall.SIGTERM); err != nil {
		return fmt.Errorf("%s did not stop cleanly: %w\n%s", p.Name, err, p.Log())
	}
	return nil
}

func (p *Process) end(signal syscall.Signal) error {
	_ = p.cmd.Process.Signal(signal) // it fails only if the process has ended
	p.cmd = nil
	return <-p.exited
}

// Pause freezes a running process, as if it hung: its connections stay open.
func (p *Process) Pause() error { return p.cmd.Process.Signal(syscall.SIGSTOP) }

// Resume lets a paused process go on.
func (p *Process) Resume() error { return p.cmd.Process.Signal(syscall.SIGCONT) }

// CPUTime returns what a running process has used, as ps gives it: to the second, on Linux.
func (p *Process) CPUTime() (time.Duration, error) {
	out, err := Output(exec.Command("ps", "-o", "time=", "-p", strconv.Itoa(p.cmd.Process.Pid)))
	var seconds float64
	for part := range strings.SplitSeq(strings.TrimSpace(string(out)), ":") {
		n, parseErr := strconv.ParseFloat(part, 64)
		seconds, err = 60*seconds+n, cmp.Or(err, parseErr)
	}
	return time.Duration(seconds * float64(time.Second)), err
}

// PeakMemory returns the most bytes that a running process has had resident.
// Without Linux's /proc, it returns how many are resident now.
func (p *Process) PeakMemory() (int64, error) { return p.resident("VmHWM:") }

// Memory returns the bytes that a running process has resident.
func (p *Process) Memory() (int64, error) { return p.resident("VmRSS:") }

func (p *Process) resident(field string) (int64, error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.cmd.Process.Pid))
	_, value, _ := bytes.Cut(status, []byte(field))
	if err != nil {
		if value, err = Output(exec.Command("ps", "-o", "rss=", "-p", strconv.Itoa(p.cmd.Process.Pid))); err != nil {
			return 0, err
		}
	}
	var kib int64
	_, err = fmt.Sscan(string(value), &kib)
	return kib << 10, err
}

// Log returns the end of what the process has logged, over all its starts.
func (p *Process) Log() string {
	const maxBytes = 8 << 10
	log, err := os.ReadFile(p.logFile)
	if err != nil {
		return err.Error()
	}
	return string(log[max(len(log)-maxBytes, 0):])
}

// Files returns the size of every file in the process's directories, by path.
// Files that vanish while it looks are left out.
func (p *Process) Files() map[string]int64 {
	sizes := make(map[string]int64)
	for _, dir := range p.Dirs {
		_ = filepath.WalkDir(dir, func(name string, entry fs.DirEntry, err error) error {
			if err == nil && entry.Type().IsRegular() {
				if info, err := entry.Info(); err == nil {
					sizes[name] = info.Size()
				}
			}
			return nil
		})
	}
	return sizes
}
