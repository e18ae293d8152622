package rivals

import (
	"context"
	"fmt"
	"os"
	"os/exec"
)

// A Session is a process that stays up to run one query again and again, so that no run pays for its start.
// For each line of its stdin it prints the number of rows, and then each with tabs between its cells.
type Session struct {
	daemons
	process *resident
}

// startSession keeps its log in dir, which Close removes.
func startSession(dir string, cmd *exec.Cmd) (_ *Session, err error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	s := &Session{daemons: daemons{dir: dir}}
	s.process, err = s.startResident(cmd)
	return s, err
}

// Query runs the query, and returns a line for each row, with tabs between its cells.
func (s *Session) Query(ctx context.Context) (lines []byte, err error) {
	rows, err := s.process.ask(ctx)
	if err != nil {
		return nil, err
	}
	for range rows {
		if !s.process.lines.Scan() {
			return nil, fmt.Errorf("the answer is cut off:\n%s", s.log("clients"))
		}
		lines = fmt.Appendln(lines, s.process.lines.Text())
	}
	return lines, nil
}
