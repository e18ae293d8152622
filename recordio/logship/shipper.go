package logship

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"time"
)

// These bound the checkpoint. A file that is let go is not read again.
const (
	maxFiles    = 16
	maxFinished = 4
)

// A shipper follows one log through its files. It runs ahead of the topic by a batch, and
// each batch carries the state that the shipper had just after it. So a new shipper that
// starts from any checkpoint is this one at that moment, and no step needs undoing.
type shipper struct {
	cfg  Config
	out  *sender
	stat func(name string) (status, error)

	files   []*file // oldest first
	waiting []*file // later ones, which the checkpoint does not list yet
	horizon int64   // see header
	tied    uint32
	reach   int64 // the horizon once none is waiting

	newName  bool     // no checkpoint: the files that were rotated before are not ours
	surveyed bool     // since this shipper started
	atPath   identity // at the last survey; zero for no file
}

func run(ctx context.Context, to appender, topic string, cfg Config) error {
	s, err := newShipper(newSender(ctx, to, topic), cfg, statName)
	if err != nil {
		return err
	}
	defer s.close()
	if s.newName && !cfg.Follow {
		if err := checkRegular(cfg.File); err != nil {
			return err
		}
	}
	for {
		if err := s.catchUp(); err != nil || !cfg.Follow {
			return err
		}
		pause := pollInterval
		if s.atPath == (identity{}) {
			pause = searchInterval
		}
		if err := s.out.idle(pause); err != nil {
			return err
		}
	}
}

func (s *shipper) close() {
	for _, f := range slices.Concat(s.files, s.waiting) {
		f.close()
	}
}

// catchUp ships what the log holds now, and returns once that is durable.
func (s *shipper) catchUp() error {
	var err error
	for more := true; more && err == nil; {
		err = s.pass()
		more = len(s.waiting) > 0 || slices.ContainsFunc(s.files, func(f *file) bool { return f.truncated })
	}
	if failure := s.out.flush(); failure != nil {
		return failure
	}
	if _, unreadable := errors.AsType[*fs.PathError](err); unreadable {
		return s.out.fail(err)
	}
	return err
}

func (s *shipper) pass() error {
	if err := s.refresh(); err != nil {
		return err
	}
	if len(s.waiting) == 0 && s.needsSurvey() {
		if err := s.survey(); err != nil {
			return err
		}
	}
	if len(s.files) > 0 && s.newest().handle == nil {
		return nil // the log is nowhere to be seen
	}
	s.admit()
	if err := s.refresh(); err != nil {
		return err
	}
	for i, f := range s.files {
		if err := s.drain(f, s.isOver(i)); err != nil {
			return err
		}
	}
	s.letGo()
	return s.send(nil, s.newest())
}

// refresh learns the sizes up to which this pass reads. It starts at the newest file,
// so that all that a writer put in one file is shipped before what it put in the next.
func (s *shipper) refresh() (err error) {
	for _, f := range slices.Backward(s.files) {
		if f.handle == nil {
			continue
		}
		if f.status, err = statFile(f.handle); err != nil {
			return err
		}
		f.truncated = f.truncated || f.size < f.Offset
	}
	return nil
}

func (s *shipper) needsSurvey() bool {
	here, err := s.stat(s.cfg.File)
	// While there is no file, one can come and go between two looks.
	if !s.surveyed || err != nil || here.id != s.atPath {
		return true
	}
	// Before a file's first line, only the copy beside it can show that it was truncated.
	return slices.ContainsFunc(s.files, func(f *file) bool { return f.truncated || f.Lines == 0 && f.size != f.drained.size })
}

// admit starts on the next file that is waiting.
func (s *shipper) admit() {
	if len(s.waiting) > 0 {
		next := s.waiting[0]
		s.files, s.waiting = append(s.files, next), s.waiting[1:]
		s.horizon = max(s.horizon, next.born())
	}
	s.tied = 0
	for _, f := range s.waiting {
		if f.born() == s.horizon {
			s.tied++
		}
	}
	if len(s.waiting) == 0 {
		s.horizon = max(s.horizon, s.reach)
	}
}

// isOver reports whether the writer has left a file: it has been quiet, and the one at the path has been written to.
func (s *shipper) isOver(i int) bool {
	f := s.files[i]
	if f.ID == s.atPath {
		return false
	}
	if i < len(s.files)-maxFiles {
		return true // there is no room to wait for it
	}
	movedOn := slices.ContainsFunc(slices.Concat(s.files, s.waiting), func(other *file) bool { return other.ID == s.atPath && other.size > 0 })
	return movedOn && time.Since(time.Unix(0, f.changed)) >= s.cfg.RotateWait
}

// letGo closes the finished files that are deleted, so that their space is freed, and the oldest of the rest.
func (s *shipper) letGo() {
	kept, all := 0, len(s.files)
	for i, f := range slices.Backward(s.files) {
		if !f.is(finished) || f.truncated || f.ID == s.atPath {
			continue
		}
		if !f.deleted && kept < maxFinished && i >= all-maxFiles {
			kept++
			continue
		}
		f.close()
		s.files = slices.Delete(s.files, i, i+1)
	}
}

// send stores lines of f, if there are any, with the present state.
func (s *shipper) send(records [][]byte, f *file) error {
	c := checkpoint{header: header{Records: s.out.records + uint64(len(records)), Horizon: s.horizon, Tied: s.tied}, path: s.cfg.File}
	for _, f := range s.files {
		c.marks = append(c.marks, f.mark)
	}
	return s.out.send(records, c.encode(), s.position(f))
}

func (s *shipper) position(f *file) position {
	if f == nil {
		return position{name: s.cfg.File}
	}
	return position{f.name, f.Lines}
}

func (s *shipper) newest() *file {
	if len(s.files) == 0 {
		return nil
	}
	return s.files[len(s.files)-1]
}

func (s *shipper) tracked(id identity) *file {
	i := slices.IndexFunc(s.files, func(f *file) bool { return f.ID == id })
	if i < 0 {
		return nil
	}
	return s.files[i]
}

func (s *shipper) warn(format string, args ...any) { s.cfg.Warn(fmt.Errorf(format, args...)) }

func (s *shipper) warnLost(format string, args ...any) {
	s.warn("%w: %s", ErrMayBeLost, fmt.Sprintf(format, args...))
}
