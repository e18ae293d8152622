package child

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"sync"
	"syscall"
	"time"

	"google.golang.org/protobuf/encoding/protodelim"

	"github.com/gfskit/gfskit/internal/printable"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// stackGrace is how long a child that is stopped has to print its stack.
const stackGrace = 5 * time.Second

// A Process is a worker's handle on a child, which runs one attempt at a time.
type Process struct {
	cmd                             *exec.Cmd
	orders, results, output, beacon *os.File
	reader                          *bufio.Reader // of results
	printed                         *excerpt      // of output
	attempts                        int64         // sent so far
	config                          *pb.ChildConfig
	closed                          sync.Once
}

// Start starts the executable as a child.
func Start(executable string, cfg *pb.ChildConfig, account *Account) (*Process, error) {
	p := &Process{config: cfg}
	if err := p.start(executable, account); err != nil {
		p.closeFiles()
		return nil, err
	}
	return p, nil
}

func (p *Process) start(executable string, account *Account) (err error) {
	var orders, results, output *os.File // the child's ends
	defer func() { _, _, _ = orders.Close(), results.Close(), output.Close() }()
	if orders, p.orders, err = os.Pipe(); err != nil {
		return err
	}
	if p.results, results, err = os.Pipe(); err != nil {
		return err
	}
	if p.output, output, err = os.Pipe(); err != nil {
		return err
	}
	if account != nil { // or it could not open /dev/stderr; not every system's pipes have owners
		_ = output.Chown(int(account.uid), int(account.gid))
	}
	if p.printed, err = newExcerpt(p.output); err != nil {
		return err
	}
	if p.beacon, err = os.CreateTemp(p.config.Dir, "beacon"); err != nil {
		return err
	}
	// Written, so that a full disk shows here and not as a fault in the child.
	_, err = p.beacon.Write(make([]byte, beaconBytes))
	if err = errors.Join(err, os.Remove(p.beacon.Name())); err != nil {
		return err
	}
	p.reader = bufio.NewReader(p.results)
	p.cmd = &exec.Cmd{
		Path:        executable,
		Args:        []string{"gfs-task"},
		Env:         environment(p.config, account),
		Dir:         p.config.Dir,
		Stdout:      output,
		Stderr:      output,
		ExtraFiles:  []*os.File{orders, results, p.beacon},
		SysProcAttr: attributes(account),
	}
	return p.cmd.Start()
}

// Steps changes while the running attempt makes progress.
func (p *Process) Steps() int64 { return p.readBeacon().Steps }

type verdictError struct{ error }

// Verdictf returns a cause for the end of Run's context that makes the attempt fail with its stack.
func Verdictf(format string, args ...any) error { return verdictError{fmt.Errorf(format, args...)} }

// Run has the child run an attempt. After a failure the child must be closed. The
// result is nil if the child had run others, and died before it got this one.
func (p *Process) Run(ctx context.Context, attempt *pb.Attempt) *pb.AttemptResult {
	p.attempts++
	var result *pb.AttemptResult
	answered := make(chan struct{})
	go func() {
		defer close(answered)
		result = p.exchange(attempt)
	}()
	var cause error
	select {
	case <-answered:
		if result != nil {
			result.Printed = printable.Text(p.printed.take())
			return result
		}
	case <-ctx.Done():
		if cause = context.Cause(ctx); errors.As(cause, new(verdictError)) && p.cmd.Process.Signal(syscall.SIGQUIT) == nil {
			select {
			case <-answered:
			case <-time.After(stackGrace):
			}
		}
	}
	p.kill()
	last, printed := p.readBeacon(), printable.Text(p.printed.take())
	p.closeFiles()
	<-answered

	place := ""
	if last.accepted == p.attempts {
		place = last.describe(attempt)
	} else if cause == nil && p.attempts > 1 {
		return nil
	}
	if cause == nil {
		cause = fmt.Errorf("the task's process ended (%s)", p.cmd.ProcessState)
	}
	message := place + cause.Error()
	if printed != "" {
		message += "; it printed:\n" + printed
	}
	return &pb.AttemptResult{Failure: &pb.Failure{Message: printable.Text(strings.TrimSpace(message))}}
}

// exchange returns nil if the child has gone.
func (p *Process) exchange(attempt *pb.Attempt) *pb.AttemptResult {
	if p.attempts == 1 {
		if _, err := protodelim.MarshalTo(p.orders, p.config); err != nil {
			return nil
		}
	}
	result := &pb.AttemptResult{}
	if _, err := protodelim.MarshalTo(p.orders, attempt); err != nil || receive(p.reader, result) != nil {
		return nil
	}
	return result
}

// Close kills the child and whatever it started, and waits for it.
func (p *Process) Close() {
	p.kill()
	p.closeFiles()
}

func (p *Process) kill() {
	p.closed.Do(func() {
		// The child is reaped only here, so its ID cannot be another process's yet.
		killGroup(p.cmd.Process.Pid)
		_ = p.cmd.Wait() // Run reports how it ended
	})
}

func (p *Process) closeFiles() {
	for _, file := range []*os.File{p.orders, p.results, p.output, p.beacon} {
		file.Close()
	}
}
