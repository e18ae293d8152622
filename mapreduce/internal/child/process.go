package child

import (
	"bufio"
	"context"
	"fmt"
	"os"
	"os/exec"
	"sync"
	"time"

	"google.golang.org/protobuf/encoding/protodelim"

	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// A Process is a worker's handle on a child, which runs one attempt at a time.
type Process struct {
	cmd     *exec.Cmd
	orders  *os.File
	results *os.File
	reader  *bufio.Reader // of results
	output  excerpt
	config  *pb.ChildConfig // nil once sent
	closed  sync.Once
}

// Start starts the executable as a child.
func Start(executable string, cfg *pb.ChildConfig) (*Process, error) {
	theirOrders, orders, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer theirOrders.Close()
	results, theirResults, err := os.Pipe()
	if err != nil {
		orders.Close()
		return nil, err
	}
	defer theirResults.Close()

	p := &Process{orders: orders, results: results, reader: bufio.NewReader(results), config: cfg}
	p.cmd = &exec.Cmd{
		Path:        executable,
		Args:        []string{"gfs-task"},
		Env:         append(os.Environ(), marker+"="+version),
		Dir:         cfg.Dir,
		Stdout:      &p.output,
		Stderr:      &p.output,
		ExtraFiles:  []*os.File{theirOrders, theirResults},
		SysProcAttr: ownGroup(),
		WaitDelay:   time.Second, // in case something that left the group holds the output open
	}
	if err := p.cmd.Start(); err != nil {
		orders.Close()
		results.Close()
		return nil, err
	}
	return p, nil
}

// Run has the child run an attempt. After an error the child is gone.
func (p *Process) Run(ctx context.Context, attempt *pb.Attempt) (*pb.AttemptResult, error) {
	keep := context.AfterFunc(ctx, p.Close)
	result, err := p.exchange(attempt)
	if keep() && err == nil {
		p.output.take()
		return result, nil
	}
	p.Close()
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	return nil, fmt.Errorf("the task's process ended (%s)%s", p.cmd.ProcessState, p.output.take())
}

func (p *Process) exchange(attempt *pb.Attempt) (*pb.AttemptResult, error) {
	if p.config != nil {
		if _, err := protodelim.MarshalTo(p.orders, p.config); err != nil {
			return nil, err
		}
		p.config = nil
	}
	if _, err := protodelim.MarshalTo(p.orders, attempt); err != nil {
		return nil, err
	}
	result := &pb.AttemptResult{}
	return result, receive(p.reader, result)
}

// Close kills the child and whatever it started, and waits for it.
func (p *Process) Close() {
	p.closed.Do(func() {
		// The child is reaped only here, so its ID cannot be another process's yet.
		killGroup(p.cmd.Process.Pid)
		_ = p.cmd.Wait() // Run reports how it ended
		p.orders.Close()
		p.results.Close()
	})
}

const excerptBytes = 2 << 10

// An excerpt keeps both ends of what is written to it: a crash prints its cause
// first, and a program that gives up prints it last.
type excerpt struct {
	mu         sync.Mutex
	head, tail []byte
	cut        bool
}

func (e *excerpt) Write(p []byte) (int, error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	n := min(len(p), excerptBytes-len(e.head))
	e.head, e.tail = append(e.head, p[:n]...), append(e.tail, p[n:]...)
	if extra := len(e.tail) - excerptBytes; extra > 0 {
		e.tail, e.cut = append(e.tail[:0], e.tail[extra:]...), true
	}
	return len(p), nil
}

// take empties the excerpt into the end of a sentence.
func (e *excerpt) take() string {
	e.mu.Lock()
	defer e.mu.Unlock()
	head, gap, tail := e.head, "", e.tail
	if e.cut {
		gap = "\n[...]\n"
	}
	e.head, e.tail, e.cut = nil, nil, false
	if len(head) == 0 {
		return ""
	}
	return fmt.Sprintf(" after printing:\n%s%s%s", head, gap, tail)
}
