package logship

import (
	"errors"
	"io/fs"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/gfs"
)

func wantError(t *testing.T, err, kind error, phrase string) {
	t.Helper()
	if !errors.Is(err, kind) || !strings.Contains(err.Error(), phrase) {
		t.Fatalf("got %v, want %v with %q", err, kind, phrase)
	}
}

func TestHalfALineWaitsForItsEnd(t *testing.T) {
	bothWays(t, func(s *site, pause func()) {
		s.add("app.log", "l1\nl2-par")
		s.ships("l1")
		pause()
		s.add("app.log", "tial\r")
		s.ships("")
		pause()
		s.add("app.log", "\n\nl4\n")
		s.ships("l2-partial  l4")
		pause()
		s.ships("")
	})
}

func TestTextThatArrivesAByteAtATime(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		text, want string
		raw        bool
	}{
		{"\xef\xbb\xbfa\r\nb\n", "a b", false},
		{"\xef\xbb\xbfa\r\nb\n", "\xef\xbb\xbfa\r b", true},
		{"\xff\xfea\x00\r\x00\n\x00\x0a\x01\n\x00", "a Ċ", false},
		{"\xfe\xff\x00a\x00\n\x00b\x00\n", "a b", false},
		{"\x00\x00\xfe\xff\x00\x00\x00a\x00\x00\x00\n", "a", false},
		{"\x00a\n\xe9\n", "\x00a \xe9", false},
	} {
		s := newSite(t)
		s.cfg.Raw = c.raw
		for i := range len(c.text) {
			s.add("app.log", c.text[i:i+1])
			must(t, s.try())
			s.stop()
		}
		if got := strings.Join(s.records, " "); got != c.want || s.warnings != nil {
			t.Errorf("%q gave %q and %q, want %q", c.text, got, s.warnings, c.want)
		}
	}
}

func TestACompressedFileIsRefused(t *testing.T) {
	s := newSite(t)
	s.add("app.log", "\xfd7zXZ\x00\x00\n")
	wantError(t, s.try(), fs.ErrInvalid, "app.log is compressed (xz); decompress it first")
	s.cfg.Raw = true
	s.ships("\xfd7zXZ\x00\x00")
}

func TestLongLines(t *testing.T) {
	s := newSite(t)
	s.limit = 104
	longest := strings.Repeat("x", 100)
	s.add("app.log", "a\n"+longest+"\r\nb\n"+longest+"y\nc\n"+strings.Repeat(longest, 9))
	for range 2 {
		wantError(t, s.try(), gfs.ErrTooLarge, "line 4 of "+s.cfg.File+" is over the limit of 100 bytes for a record; only the lines before it are stored")
		if got := strings.Join(s.records, " "); got != "a "+longest+" b" {
			t.Fatalf("shipped %q", got)
		}
	}
	s.cfg.SkipLong = true
	s.ships("c", lost+"line 4 of app.log is over the limit", lost+"line 6 of app.log is over the limit")
	s.stop()
	s.add("app.log", "its end\nd\n")
	s.ships("d")
}

func TestAFailureSaysHowFarTheShipperGot(t *testing.T) {
	s := newSite(t)
	s.limit, s.killAt = 30, 3
	text, _ := numbered("a", 20)
	s.add("app.log", text)
	wantError(t, s.try(), errKilled, "stopped after line 6 of "+s.cfg.File+": killed")
	s.killAt = 1
	wantError(t, s.try(), errKilled, "stopped after line 6 of ")
	if len(s.records) != 6 {
		t.Errorf("shipped %q", s.records)
	}
}

func TestAnIdleLogCostsNoBatch(t *testing.T) {
	bothWays(t, func(s *site, pause func()) {
		s.add("app.log", "a\nhalf")
		s.ships("a")
		pause()
		s.killAt = 1
		s.ships("")
	})
}
