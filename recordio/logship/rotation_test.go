package logship

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"
)

func TestRotationsByRename(t *testing.T) {
	bothWays(t, func(s *site, pause func()) {
		s.add("app.log.1", "before-the-first-run\n")
		s.add("app.log", "a1\n")
		s.ships("a1")
		pause()
		s.add("app.log", "a2\n")
		s.rotate("b\n")
		s.rotate("")
		s.rotate("c\n")
		s.add("app.log.err", "other\n")
		s.add("app-2.log", "other\n")
		s.rotate("d\n")
		s.ships("a2 b c d")
		pause()
		s.rotate("e\n")
		s.ships("e")
	})
}

func TestNamesOfRotatedFiles(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ format, pattern string }{
		{"app.log-2026030%d", ""},
		{"app.log.%d", ""}, // counting up
		{"app.log.2026-03-01_0%d", ""},
		{"app-2026-03-01T09-00-0%d.000.log", ""},
		{"old/web%d", "old/web*"},
	} {
		s := newSite(t)
		s.needBirths()
		must(t, os.Mkdir(s.path("old"), 0o777))
		if c.pattern != "" {
			s.cfg.Rotated = s.path(c.pattern)
		}
		for n := 1; n <= 3; n++ {
			s.add("app.log", fmt.Sprintln(n))
			if n == 1 {
				s.ships("1")
				s.stop()
				s.add("app.log", "more\n")
			}
			s.rename("app.log", fmt.Sprintf(c.format, n))
		}
		s.add("app.log", "4\n")
		s.ships("more 2 3 4")
	}
}

func TestUnknownNamesAreReported(t *testing.T) {
	bothWays(t, func(s *site, pause func()) {
		s.add("app.log", "a1\n")
		s.ships("a1")
		pause()
		s.add("app.log", "a2\n")
		s.rename("app.log", "app.log.mon")
		s.add("app.log", "b\n")
		s.rename("app.log", "app.log.tue")
		s.add("app.log", "c\n")
		s.ships("a2 c", replaced, lost+"the log was renamed to app.log.mon, which is not a known name for a rotated file; these are not shipped, but may be such files too: app.log.tue")
	})
}

func TestManyRotationsWithAKillAtEveryOtherBatch(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.needBirths()
	s.add("app.log", "")
	s.ships("")
	s.stop()
	text, want := numbered("a", 3*maxFiles)
	for line := range strings.Lines(text) { // so quickly that births are equal
		s.add("app.log", line)
		s.rename("app.log", "app.log-"+line[1:5])
	}
	s.add("app.log", "")
	for s.killAt = 2; s.try() != nil; s.killAt = 2 {
		s.landing = !s.landing
	}
	if got := strings.Join(s.records, " "); got != want {
		t.Errorf("shipped %s", got)
	}
	s.warned()
}

func TestAWriterThatStaysWithTheRenamedFile(t *testing.T) {
	bothWays(t, func(s *site, pause func()) {
		old := s.open("app.log", os.O_APPEND)
		s.write(old, "a1\na2-par")
		s.ships("a1")
		s.rotate("b1\n")
		pause()
		s.ships("b1")
		s.write(old, "tial\n")
		pause()
		s.cfg.RotateWait = time.Nanosecond
		s.ships("a2-partial")
		s.write(old, "a3\n") // even after it has counted as finished
		s.add("app.log", "b2\n")
		pause()
		s.ships("a3 b2")
	})
}

func TestALastLineWithoutANewlineIsStoredOnceTheWriterHasMovedOn(t *testing.T) {
	bothWays(t, func(s *site, pause func()) {
		s.cfg.RotateWait = time.Nanosecond
		s.add("app.log", "a1\na2")
		s.ships("a1")
		s.rotate("")
		pause()
		s.ships("")
		s.add("app.log", "b\n")
		pause()
		s.ships("a2 b", "line 2 of app.log.1 never got its newline")
		pause()
		s.compress("app.log.1")
		s.ships("")
	})
}

func TestAMomentWithNoFile(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.needBirths()
	s.ships("", "there is no file at app.log now")
	s.add("app.log", "a\n")
	s.rotate("b1\n")
	s.ships("a b1")
	s.add("app.log", "b2\n")
	s.shift()
	s.rename("app.log", "app.log.1")
	s.ships("b2")
	s.stop()
	s.add("app.log.1", "b3\n")
	s.ships("b3", "there is no file at app.log now")
	s.add("app.log", "c\n")
	s.ships("c")
}

func TestALogThatIsAwayForAWhileKeepsItsPlace(t *testing.T) {
	s := newSite(t)
	s.add("app.log", "a\n")
	s.ships("a")
	s.stop()
	away := t.TempDir() + "/log"
	must(t, os.Rename(s.cfg.File, away))
	s.ships("", "there is no file", lost+"a file that was at app.log has been deleted")
	s.stop()
	must(t, os.Rename(away, s.cfg.File))
	s.add("app.log", "b\n")
	s.ships("b")
}

func TestALinkToTheLog(t *testing.T) {
	bothWays(t, func(s *site, pause func()) {
		s.cfg.File = s.t.TempDir() + "/current"
		must(s.t, os.Symlink(s.path("app.log"), s.cfg.File))
		s.add("app.log", "a1\n")
		s.ships("a1")
		pause()
		s.add("app.log", "a2\n")
		s.rotate("b\n")
		s.rotate("c1\n")
		s.ships("a2 b c1")
		pause()
		s.add("app.log", "c2\n")
		s.add("next.log", "d\n")
		must(s.t, os.Remove(s.cfg.File))
		must(s.t, os.Symlink(s.path("next.log"), s.cfg.File))
		s.ships("c2 d")
	})
}

func TestARunningShipperReadsADeletedFileToItsEnd(t *testing.T) {
	s := newSite(t)
	s.cfg.RotateWait = time.Nanosecond
	s.add("app.log", "a1\n")
	s.ships("a1")
	s.add("app.log", "a2\n")
	s.rotate("b\n")
	s.compress("app.log.1")
	s.ships("a2 b", replaced)
	if len(s.running.files) != 1 {
		t.Error("the deleted file is still open")
	}
}

func TestFilesThatWentWhileTheShipperWasStopped(t *testing.T) {
	t.Parallel()
	const gone = lost + "a file that was at app.log has been deleted, compressed or moved away; whatever followed its line 1 is not shipped"
	const packed = lost + "compressed files are not read, and these may hold lines that were never shipped: "
	for _, c := range []struct {
		harm     func(*site)
		want     string
		warnings []string
	}{
		{func(s *site) { s.compress("app.log.3") }, "a2 b c", nil},
		{func(s *site) { s.remove("app.log.2") }, "b c", []string{gone, replaced}},
		{func(s *site) { s.compress("app.log.2") }, "b c", []string{gone, replaced, packed + "app.log.2.gz"}},
		{func(s *site) { s.compress("app.log.1") }, "a2 c", []string{packed + "app.log.1.gz"}},
		{func(s *site) { s.remove("app.log.1") }, "a2 c", []string{lost + "app.log.1 is missing, though an earlier file has become app.log.2"}},
	} {
		s := newSite(t)
		s.needBirths()
		s.add("app.log", "old\n")
		s.rotate("a1\n")
		s.ships("a1")
		s.stop()
		s.add("app.log", "a2\n")
		s.rotate("b\n")
		s.rotate("c\n")
		c.harm(s)
		s.ships(c.want, c.warnings...)
		s.stop()
		s.ships("")
	}
}

func TestFilesThatStartWithTheSameBytes(t *testing.T) {
	bothWays(t, func(s *site, pause func()) {
		banner, records := numbered("#", 2*windowBytes/6)
		s.add("app.log", banner)
		s.ships(records)
		pause()
		s.rotate(banner + "b\n")
		s.rotate(banner)
		s.ships(records + " b " + records)
	})
}

func TestAReusedInode(t *testing.T) {
	t.Parallel()
	banner, records := numbered("#", 2*windowBytes/6)
	for _, births := range []bool{true, false} {
		s := newSite(t)
		s.needBirths()
		// Which inode a new file gets is the file system's choice, so the checkpoint is made to name it.
		reuse := func(name string) {
			c, err := decodeCheckpoint(s.checkpoint)
			must(t, err)
			found, err := statName(s.path(name))
			must(t, err)
			c.marks[len(c.marks)-1].ID.Inode = found.id.Inode
			s.checkpoint = c.encode()
		}
		if !births {
			s.hideBirths()
		}
		s.add("app.log", banner+"a\n")
		s.ships(records + " a")
		s.stop()
		s.remove("app.log")
		s.add("app.log", banner+"b\nc\n")
		reuse("app.log")
		warnings := []string{truncated}
		if births {
			warnings = []string{lost, replaced}
		}
		s.ships(records+" b c", warnings...)
		s.stop()
		s.remove("app.log")
		s.add("secret", banner+"x\ny\nz\n")
		s.add("app.log", "d\n")
		reuse("secret")
		s.ships("d", lost+"a file that was at app.log has been deleted", replaced)
	}
}

func TestWithoutBirthsLastWritesGiveTheOrder(t *testing.T) {
	s := newSite(t)
	s.hideBirths()
	s.add("app.log", "old\n")
	s.rotate("a1\n")
	s.ships("a1")
	s.stop()
	s.add("app.log", "a2\n")
	s.rotate("b\n")
	s.rotate("c\n")
	s.ships("a2 b c", "app.log.1 is taken for a newly rotated file by the time of its last write")
	s.stop()
	s.rotate("d\n")
	s.ships("d")
}
