package logship

import (
	"errors"
	"fmt"

	"github.com/cespare/xxhash/v2"

	"github.com/gfskit/gfskit/recordio"
)

// newShipper starts from the name's checkpoint.
func newShipper(out *sender, cfg Config, stat func(string) (status, error)) (*shipper, error) {
	s := &shipper{cfg: cfg, out: out, stat: stat}
	out.stored = s.position(nil)
	if out.records == 0 && out.checkpoint == nil {
		s.newName = true
		return s, nil
	}
	c, err := decodeCheckpoint(out.checkpoint)
	switch {
	case errors.Is(err, errForeignCheckpoint), err == nil && c.Records != out.records:
		return nil, s.conflict("has records that were not shipped from a file")
	case err != nil:
		return nil, fmt.Errorf("the checkpoint of %q cannot be read: %w", cfg.Producer, err)
	case c.PathSum == xxhash.Sum64String(cfg.File):
	case c.Records == 0:
		s.newName = true
		return s, nil
	case !s.movedHere(c):
		return nil, s.conflict("ships " + c.path)
	}
	s.horizon, s.tied = c.Horizon, c.Tied
	for _, m := range c.marks {
		s.files = append(s.files, &file{mark: m, name: cfg.File})
	}
	out.stored = s.position(s.newest())
	return s, nil
}

func (s *shipper) conflict(use string) error {
	return conflictError(fmt.Sprintf("the producer %q %s; ship %s under another name", s.cfg.Producer, use, s.cfg.File))
}

// conflictError is a [recordio.ErrConflict] in a shipper's words.
type conflictError string

func (c conflictError) Error() string { return string(c) }
func (conflictError) Unwrap() error   { return recordio.ErrConflict }

// movedHere reports whether a checkpoint of another path is of the file that is at ours.
func (s *shipper) movedHere(c checkpoint) bool {
	here, err := s.stat(s.cfg.File)
	if err != nil || len(c.marks) == 0 {
		return false
	}
	last := c.marks[len(c.marks)-1]
	holds, err := entry{name: s.cfg.File, status: here}.holds(last)
	return err == nil && holds && (here.id == last.ID || last.Offset >= copyBytes)
}
