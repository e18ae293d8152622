package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/internal/disk"
)

const (
	logName   = "gfs.log"
	childFlag = "detached-child"
)

// detach runs this same command line again in a session of its own, and returns
// once that process is ready or has failed.
func detach(cmd *cobra.Command, dir string) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	log, err := rotateLog(dir)
	if err != nil {
		return err
	}
	defer log.Close()

	child := exec.Command(self, append(os.Args[1:], "--detach=false", "--"+childFlag)...) // the last mention wins
	child.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	child.Stderr = log
	stdout, err := child.StdoutPipe()
	if err != nil {
		return err
	}
	if err := child.Start(); err != nil {
		return err
	}
	ctx := cmd.Context()
	stopForwarding := context.AfterFunc(ctx, func() { _ = child.Process.Signal(syscall.SIGTERM) })
	lines, welcome := bufio.NewReader(stdout), ""
	ready, err := lines.ReadString('\n')
	for strings.HasPrefix(ready, dashboardPrefix) || strings.HasPrefix(ready, gatewayPrefix) {
		welcome += ready
		ready, err = lines.ReadString('\n')
	}
	if stopForwarding() && err == nil {
		_, err = io.WriteString(cmd.OutOrStdout(), ready)
		cmd.PrintErr(welcome)
		return err
	}
	exit := child.Wait()
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return startFailure(log.Name(), exit)
}

// rotateLog starts a new log, and keeps that of the run before.
func rotateLog(dir string) (*os.File, error) {
	if err := disk.MkdirAll(disk.OS{}, dir); err != nil {
		return nil, err
	}
	name := filepath.Join(dir, logName)
	if err := os.Rename(name, name+".old"); err != nil && !errors.Is(err, os.ErrNotExist) {
		return nil, err
	}
	return os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
}

// startFailure returns the error that a detached process logged as it exited.
func startFailure(logFile string, exit error) error {
	log, _ := os.ReadFile(logFile) // without it, the exit status has to do
	if _, message, ok := strings.Cut("\n"+string(log), "\n"+errorPrefix); ok {
		return errors.New(strings.TrimSpace(message))
	}
	if exit == nil {
		exit = errors.New("it was told to stop")
	}
	return fmt.Errorf("the cluster did not start (%w); see %s", exit, logFile)
}
