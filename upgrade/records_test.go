//go:build upgrade

package upgrade

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"time"
)

// sharedQueue has the producers of both builds.
const sharedQueue = "/queue"

// producer ships a growing input under a name, and takes a snapshot of the queue after each time.
type producer struct {
	commands
	name, home string

	input     []byte
	snapshots map[string][]byte // its input, as it was at each snapshot that is kept
}

func (p *producer) round(n int) error {
	for i := range 20 {
		p.input = fmt.Appendf(p.input, "%s %d %d %x\n", p.name, n, i, noise(n*20+i, 200))
	}
	if err := p.feed(p.input, p.writer, "append", "--producer", p.name, sharedQueue); err != nil {
		return err
	}
	if n == 1 {
		p.snapshots = map[string][]byte{}
		if err := p.do(p.writer, "mkdir", "-p", p.home); err != nil {
			return err
		}
	}
	snapshot := fmt.Sprint(p.home, "/queue-", n)
	if err := p.do(p.writer, "snapshot", sharedQueue, snapshot); err != nil {
		return err
	}
	if n%5 == 1 {
		p.snapshots[snapshot] = p.input
		return p.holds(snapshot, p.input)
	}
	return errors.Join(p.holds(snapshot, p.input), p.do(p.writer, "rm", "--purge", snapshot))
}

// holds fails unless this producer's records in a file are exactly the lines of want.
func (p *producer) holds(path string, want []byte) error {
	all, err := p.run(p.reader, "records", path)
	if err != nil {
		return err
	}
	var own []byte
	for line := range bytes.Lines(all) {
		if bytes.HasPrefix(line, []byte(p.name+" ")) {
			own = append(own, line...)
		}
	}
	if !bytes.Equal(own, want) {
		return fmt.Errorf("the %d records in %s are not the %d that were acknowledged", bytes.Count(own, []byte("\n")), path, bytes.Count(want, []byte("\n")))
	}
	return nil
}

func (p *producer) check() error {
	err := p.holds(sharedQueue, p.input)
	for path, input := range p.snapshots {
		err = errors.Join(err, p.holds(path, input))
	}
	return err
}

// pipeline is an appender and a follower that each run for the whole test, so
// that their connections, leases and locations are from before the upgrade.
type pipeline struct {
	commands
	path string

	in   io.Writer
	out  *os.File
	next *bufio.Reader // of out
	sent []byte
}

func newPipeline(by commands, path string) *pipeline {
	by.must(by.do(by.writer, "append", path))
	appender, follower := by.command(by.writer, "append", path), by.command(by.reader, "records", "--follow", path)
	appender.Stderr, follower.Stderr = by.t.Output(), by.t.Output()
	in, err := appender.StdinPipe()
	by.must(err)
	out, followed, err := os.Pipe()
	by.must(err)
	defer followed.Close()
	follower.Stdout = followed
	by.must(appender.Start())
	by.must(follower.Start())
	by.t.Cleanup(func() {
		_, _ = appender.Wait(), follower.Wait() // the end of the test has killed them
		out.Close()
	})
	return &pipeline{commands: by, path: path, in: in, out: out, next: bufio.NewReader(out)}
}

func (p *pipeline) round(n int) error {
	line := fmt.Sprintf("%d %x\n", n, noise(n, 5000))
	if _, err := io.WriteString(p.in, line); err != nil {
		return fmt.Errorf("the appender has ended: %w", err)
	}
	p.sent = append(p.sent, line...)
	if err := p.out.SetReadDeadline(time.Now().Add(patience)); err != nil {
		return err
	}
	followed, err := p.next.ReadString('\n')
	if err != nil {
		return fmt.Errorf("the follower gave no record: %w", err)
	}
	if followed != line {
		return fmt.Errorf("the follower printed %.20q, not %.20q", followed, line)
	}
	return nil
}

func (p *pipeline) check() error { return p.expect(p.sent, p.reader, "records", p.path) }
