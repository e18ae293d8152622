package logship

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
)

var seeds = flag.Int("seeds", 24, "how many random schedules to run")

// A schedule writes, rotates, ships and stops at random.
type schedule struct {
	*site
	random  *rand.Rand
	lossy   bool
	mode    int      // how the writer opens the log
	writer  *os.File // it stays with a renamed file until reopen
	stale   bool
	written []string
	unsent  string // the end of a line that is half written

	checked int  // lines that are known to be shipped, or lost with a warning
	blind   bool // since then, a file was destroyed of which nothing had been shipped, which may leave no trace
}

func (s *schedule) writeLines() {
	text := s.unsent
	for range s.random.IntN(12) {
		line := fmt.Sprintf("%d-%s", len(s.written), strings.Repeat("x", s.random.IntN(150)))
		s.written = append(s.written, line)
		text += line + "\n"
	}
	cut := len(text) - s.random.IntN(2)*s.random.IntN(min(len(text), 5)+1)
	s.write(s.writer, text[:cut])
	s.unsent = text[cut:]
}

func (s *schedule) endLine() {
	s.write(s.writer, s.unsent)
	s.unsent = ""
}

func (s *schedule) reopen() {
	if s.stale {
		s.endLine()
		s.writer, s.stale = s.open("app.log", s.mode), false
	}
}

func (s *schedule) rotateByRename() {
	s.reopen()
	s.shift()
	s.rename("app.log", "app.log.1")
	s.stale = true
	if s.random.IntN(2) == 0 {
		s.add("app.log", "")
	}
}

// destroy rotates in one of the ways that can lose lines.
func (s *schedule) destroy() {
	s.reopen()
	s.endLine()
	first, _, _ := strings.Cut(strings.TrimLeft(s.read("app.log"), "\x00"), "\n")
	s.blind = s.blind || !slices.Contains(s.records, first)
	switch s.random.IntN(4) {
	case 0:
		must(s.t, os.Truncate(s.cfg.File, 0))
	case 1:
		s.copyTruncate()
	case 2:
		s.rotateByRename()
		s.compress("app.log.1")
	case 3:
		s.remove("app.log")
		s.stale = true
	}
	s.reopen()
}

func (s *schedule) step() {
	switch n := s.random.IntN(20); {
	case n < 8:
		s.writeLines()
	case n < 10:
		s.reopen()
	case n < 12:
		s.rotateByRename()
	case n < 14 && s.lossy:
		s.destroy()
	case n < 16:
		s.stop()
	default:
		s.killAt, s.landing = s.random.IntN(6), s.random.IntN(2) == 0
		s.ship()
	}
}

// ship checks, unless the shipper is killed, that each new whole line was shipped or that there was a warning.
func (s *schedule) ship() {
	err := s.try()
	if errors.Is(err, errKilled) {
		return
	}
	must(s.t, err)
	whole := len(s.written) - strings.Count(s.unsent, "\n")
	warned := slices.ContainsFunc(s.warnings, func(err error) bool { return errors.Is(err, ErrMayBeLost) })
	for _, line := range s.written[s.checked:whole] {
		if !slices.Contains(s.records, line) && !warned && !s.blind {
			s.t.Fatalf("%q is lost; the warnings are %q", line, s.warnings)
		}
	}
	if warned && !s.lossy {
		s.t.Fatalf("the warnings are %q", s.warnings)
	}
	s.checked = whole
	if !s.stale { // otherwise the writer may go on in a file that a warning has named
		s.blind, s.warnings = false, nil
	}
}

func runSchedule(t *testing.T, seed uint64) {
	s := &schedule{site: newSite(t), random: rand.New(rand.NewPCG(seed, 0)), lossy: seed%2 == 1}
	s.needBirths()
	s.limit, s.mode = 200+s.random.IntN(2000), s.random.IntN(2)*os.O_APPEND
	if s.random.IntN(2) == 0 {
		s.cfg.RotateWait = time.Nanosecond
	}
	s.writer = s.open("app.log", s.mode)
	must(t, s.try())
	for range 150 {
		s.step()
	}
	s.reopen()
	s.endLine()
	s.killAt = 0
	s.ship()

	unseen := map[string]bool{}
	for _, line := range s.written {
		unseen[line] = true
	}
	for _, record := range s.records {
		if !unseen[record] {
			t.Fatalf("%q is doubled, or not a line", record)
		}
		delete(unseen, record)
	}
	if !s.lossy && !slices.Equal(s.records, s.written) {
		t.Fatal("the lines are out of order")
	}
}

// Renames lose nothing. Truncation, compression and deletion may, with a warning. Nothing is ever doubled.
func TestRandomSchedules(t *testing.T) {
	t.Parallel()
	var all sync.WaitGroup
	slots := make(chan struct{}, 24) // they mostly wait for the file system's clock
	for seed := range *seeds {
		slots <- struct{}{}
		all.Go(func() {
			defer func() { <-slots }()
			t.Run(fmt.Sprint(seed), func(t *testing.T) { runSchedule(t, uint64(seed)) })
		})
	}
	all.Wait()
}
