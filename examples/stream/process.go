package stream

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"time"

	"github.com/gfskit/gfskit/mapreduce"
)

const (
	blockBytes   = 64 << 10
	maxLineBytes = 64 << 20
	tailBytes    = 4 << 10
	// lingering is how long to listen to a command that has ended, if something that it started holds its pipes.
	lingering = 2 * time.Second
)

// A process is one run of a command. It starts with the first line that it is given.
//
// A task and its emit belong to one goroutine. So others only move blocks between
// the pipes and the channels, and the task's handles what has come whenever it waits.
type process struct {
	*config
	task  *mapreduce.Task
	role  string
	args  []string
	about map[string]string // properties of this run alone
	yield func(line string) error

	cmd     *exec.Cmd
	pipes   []*os.File // our ends
	pending []byte     // for stdin
	tail    string     // of stderr
	err     error

	sideFiles []string // for each of the sides, once the command has them

	// Each is nil once it has ended.
	stdin          chan []byte
	stdout, stderr chan block
	exit           chan error

	closed chan struct{}
	done   bool // nothing more is written or read
}

// A block is whole lines, or the reason why there are no more.
type block struct {
	text string
	err  error
}

func (c *config) newProcess(t *mapreduce.Task, role string, args []string, about map[string]string, yield func(string) error) *process {
	return &process{config: c, task: t, role: role, args: args, about: about, yield: yield, closed: make(chan struct{})}
}

// write sends a line, and reports whether more are wanted. If not, finish tells why.
func (p *process) write(parts ...string) bool {
	if p.cmd == nil && !p.done {
		if err := p.start(); err != nil {
			p.err = fmt.Errorf("cannot start %s: %w", p.name(), err)
			p.close()
		}
	}
	if !p.listening() {
		return false
	}
	for _, part := range parts {
		p.pending = append(p.pending, part...)
	}
	if p.pending = append(p.pending, '\n'); len(p.pending) >= blockBytes {
		p.flush()
	}
	return true
}

func (p *process) listening() bool { return !p.done && p.exit != nil && p.err == nil }

func (p *process) flush() {
	for len(p.pending) > 0 && p.listening() {
		p.await(p.stdin, nil)
	}
}

func (p *process) start() error {
	var theirs [3]*os.File
	for i := range theirs {
		ours, other, err := os.Pipe()
		if err != nil {
			return err
		}
		if i == 0 {
			ours, other = other, ours
		}
		defer other.Close()
		p.pipes, theirs[i] = append(p.pipes, ours), other
	}
	cmd, err := p.launch(theirs[0], theirs[1], theirs[2])
	if err != nil {
		return err
	}
	exit := make(chan error, 1)
	go func() { exit <- cmd.Wait() }()
	p.cmd, p.exit, p.stdin = cmd, exit, send(p.pipes[0])
	p.stdout, p.stderr = p.receive(p.pipes[1], false), p.receive(p.pipes[2], true)
	return nil
}

func send(pipe *os.File) chan []byte {
	blocks := make(chan []byte)
	go func() {
		defer pipe.Close()
		for b := range blocks {
			_, _ = pipe.Write(b) // a command need not read it all; its exit status says whether it failed
		}
	}()
	return blocks
}

// receive reads a pipe in blocks of whole lines. A log's lines are broken where they are too long.
func (p *process) receive(pipe *os.File, isLog bool) chan block {
	blocks := make(chan block)
	go func() {
		defer close(blocks)
		deliver := func(b block) {
			select {
			case blocks <- b:
			case <-p.closed: // and so is the pipe, which ends the loop
			}
		}
		scanner := scanLines(pipe, isLog)
		for scanner.Scan() {
			deliver(block{text: scanner.Text()})
		}
		if err := scanner.Err(); err != nil {
			deliver(block{err: err})
		}
	}()
	return blocks
}

// scanLines returns a scanner whose tokens are blocks of whole lines.
func scanLines(file *os.File, breakLong bool) *bufio.Scanner {
	scanner := bufio.NewScanner(file)
	scanner.Buffer(make([]byte, blockBytes), maxLineBytes+1)
	scanner.Split(wholeLines(breakLong))
	return scanner
}

func wholeLines(breakLong bool) bufio.SplitFunc {
	searched := 0 // so that a long line is not searched anew as it grows
	return func(data []byte, atEOF bool) (int, []byte, error) {
		n := len(data)
		if last := bytes.LastIndexByte(data[searched:], '\n'); last >= 0 {
			n = searched + last + 1
		} else if n == 0 || !atEOF && (!breakLong || n < blockBytes) {
			searched = n
			return 0, nil, nil
		}
		searched = 0
		return n, data[:n], nil
	}
}

// await handles one event.
func (p *process) await(stdin chan<- []byte, giveUp <-chan time.Time) {
	select {
	case stdin <- p.pending:
		p.pending = make([]byte, 0, blockBytes+blockBytes/16)
	case b, open := <-p.stdout:
		if !open {
			p.stdout = nil
		} else if p.err == nil {
			if p.err = p.takeOutput(b); p.err != nil {
				p.close()
			}
		}
	case b, open := <-p.stderr:
		if !open {
			p.stderr = nil
		}
		p.takeLog(b.text)
	case err := <-p.exit:
		if p.exit = nil; err != nil && !p.anyExitIsFine {
			p.err = &exitError{p, err}
		}
	case <-giveUp:
		p.close()
	}
	p.task.Count("input_records", 0) // any sign of life is progress
}

func (p *process) takeOutput(b block) error {
	switch {
	case errors.Is(b.err, bufio.ErrTooLong):
		return mapreduce.Permanent(fmt.Errorf("%s printed a line longer than the limit of 64MiB", p.name()))
	case b.err != nil:
		return fmt.Errorf("cannot read the output of %s: %w", p.name(), b.err)
	}
	return eachLine(b.text, p.yield)
}

// takeLog acts on the counters in a piece of stderr, and passes the rest to the attempt's log.
func (p *process) takeLog(text string) {
	var log strings.Builder
	for line := range strings.Lines(text) {
		report, reports := strings.CutPrefix(line, p.reporterPrefix)
		if counter, ok := strings.CutPrefix(report, "counter:"); reports && ok && p.count(counter) {
			continue
		}
		if reports && !strings.HasPrefix(report, "status:") {
			p.task.Warn(fmt.Sprintf("the %s printed %.100q, which is neither counter:GROUP,NAME,AMOUNT nor status:TEXT", p.role, strings.TrimSpace(line)))
		}
		log.WriteString(line)
	}
	fmt.Fprint(os.Stderr, log.String())
	p.tail += log.String()
	p.tail = p.tail[max(len(p.tail)-tailBytes, 0):]
}

func (p *process) count(report string) bool {
	fields := strings.Split(strings.TrimSpace(report), ",")
	if len(fields) != 3 {
		return false
	}
	amount, err := strconv.ParseInt(fields[2], 10, 64)
	if err == nil {
		p.task.Count(asJavaString(fields[0]+"."+fields[1]), amount)
	}
	return err == nil
}

// finish ends the command's input, and takes the rest of its output. It may be called again.
func (p *process) finish() error {
	if p.done {
		return p.err
	}
	p.flush()
	p.endInput()
	for !p.done && (p.exit != nil || p.stdout != nil && p.err == nil) {
		p.await(nil, nil)
	}
	for giveUp := time.After(lingering); !p.done && p.stderr != nil; {
		p.await(nil, giveUp)
	}
	p.close()
	if p.err == nil {
		p.err = p.takeSides()
	}
	return p.err
}

func (p *process) endInput() {
	if p.stdin != nil {
		close(p.stdin)
		p.stdin = nil
	}
}

// close kills the command if it still runs.
func (p *process) close() {
	if p.done {
		return
	}
	p.done = true
	if p.exit != nil {
		_ = p.cmd.Process.Kill() // it fails only if the command has ended
		<-p.exit                 //nolint:errcheck // It was killed, as it was meant to be.
		p.exit = nil
	}
	close(p.closed)
	p.endInput()
	for _, pipe := range p.pipes {
		pipe.Close()
	}
}

func (p *process) name() string {
	return fmt.Sprintf("the %s %.200q", p.role, strings.Join(p.args, " "))
}

// An exitError is worded late, since the end of stderr can come after the exit.
type exitError struct {
	process *process
	status  error
}

func (e *exitError) Error() string {
	message := fmt.Sprintf("%s failed (%v)", e.process.name(), e.status)
	if file := e.process.about[inputFileKey]; file != "" {
		message += " on " + file
	}
	if e.process.tail != "" {
		message += "; it printed:\n" + e.process.tail
	}
	return message
}
