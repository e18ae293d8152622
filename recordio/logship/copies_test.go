package logship

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"
)

const truncated = lost + "app.log was truncated after line "

const replaced = "has replaced an earlier file"

func TestCopyTruncate(t *testing.T) {
	bothWays(t, func(s *site, pause func()) {
		s.cfg.RotateWait = time.Nanosecond
		s.add("app.log", "head\na1\n")
		s.ships("head a1")
		pause()
		s.add("app.log", "a2\nhal")
		s.copyTruncate()
		s.add("app.log", "head\nb1\nb2\nb3\n") // past the old offset
		s.ships("a2 head b1 b2 b3", truncated+"2 was read; the rest is taken from app.log.1")
		pause()
		s.rotate("c\n")
		s.ships("c")
	})
}

func TestACopyThatEndsBeforeWhatWasShipped(t *testing.T) {
	bothWays(t, func(s *site, pause func()) {
		s.add("app.log", "a1\n")
		s.ships("a1")
		s.add("app.log.1", s.read("app.log"))
		s.add("app.log", "a2\n")
		s.ships("a2")
		pause()
		must(s.t, os.Truncate(s.cfg.File, 0))
		s.add("app.log", "b\n")
		s.rotate("c\n")
		s.ships("b c", lost+"app.log.1 was truncated after line 2 was read, and is shipped from its new start",
			lost+"these are not shipped, since they look like copies and may repeat lines: app.log.2")
	})
}

func TestCopyTruncateAndThenARenameBetweenTwoLooks(t *testing.T) {
	bothWays(t, func(s *site, pause func()) {
		s.add("app.log", "a1\n")
		s.ships("a1")
		pause()
		s.add("app.log", "a2\n")
		s.copyTruncate()
		s.add("app.log", "b1\nb2\n")
		s.rotate("c\n")
		s.ships("a2 b1 b2 c", lost+"app.log.1 was truncated after line 1 was read; the rest is taken from app.log.2")
	})
}

func TestTruncationBeforeTheFirstLineWasRead(t *testing.T) {
	bothWays(t, func(s *site, pause func()) {
		s.add("app.log", "")
		s.ships("")
		pause()
		s.add("app.log", "a\n")
		s.copyTruncate()
		s.add("app.log", "b\n")
		s.ships("b", lost+"these are not shipped, since they look like copies and may repeat lines: app.log.1")
	})
}

func TestAWriterWithoutAppendModeLeavesAHole(t *testing.T) {
	bothWays(t, func(s *site, pause func()) {
		s.limit = 1000 // less than the later holes
		w := s.open("app.log", 0)
		s.write(w, "a\n")
		s.ships("a")
		for _, prefix := range []string{"b", "c", "d"} {
			pause()
			must(s.t, os.Truncate(s.cfg.File, 0))
			text, records := numbered(prefix, 1000)
			s.write(w, text)
			s.ships(records, truncated)
		}
	})
}

func TestAHoleFromBeforeTheFirstRun(t *testing.T) {
	s := newSite(t)
	s.add("app.log", string(make([]byte, 3*s.limit))+"a\n\x00\x00\x00\x00b\n")
	s.ships("a \x00\x00\x00\x00b", lost+"app.log starts with NULs")
}

func TestTruncationInTheMiddleOfABacklog(t *testing.T) {
	s := newSite(t)
	s.limit = 100
	old, oldRecords := numbered("a", 100)
	text, records := numbered("b", 200)
	s.add("app.log", old)
	s.ships(oldRecords)
	more, moreRecords := numbered("m", 50)
	s.add("app.log", more)
	// The shipper reads on meanwhile, so the file is replaced in one write.
	s.add("app.log.1", old+more)
	s.before = func() {
		s.before = nil
		s.write(s.open("app.log", 0), text)
	}
	s.ships(moreRecords+" "+records, truncated)
}

func TestALogThatIsReplacedByItsCopy(t *testing.T) {
	bothWays(t, func(s *site, pause func()) {
		replace := func(more string) {
			pause()
			s.add("next", s.read("app.log")+more)
			s.rename("next", "app.log")
		}
		text, records := numbered("a", 200)
		s.add("app.log", text)
		s.ships(records)
		replace("b\n")
		s.ships("b", "app.log starts with the same 1200 bytes as an earlier file; it is taken for a copy")
		replace("c\n")
		s.ships("c", "it is taken for a copy")
	})
}

func TestANewFileWithOnlyTheHeaderInCommon(t *testing.T) {
	s := newSite(t)
	s.needBirths()
	s.add("app.log", "time,text\n")
	s.ships("time,text")
	s.stop()
	s.remove("app.log")
	s.add("app.log", "time,text\n1,a\n")
	s.ships("time,text 1,a", "the same 10 bytes as an earlier file; it is taken for a new one", lost+"a file that was at app.log", replaced)
}

func TestBackupsAndUnpackedArchivesAreNotShippedAgain(t *testing.T) {
	bothWays(t, func(s *site, pause func()) {
		text, records := numbered("a", 200)
		s.add("app.log", text)
		s.ships(records)
		pause()
		s.add("app.log.20260301", text)
		s.add("app.log.9", "last-week\n")
		must(s.t, os.Chtimes(s.path("app.log.9"), time.Time{}, time.Now().Add(-7*24*time.Hour)))
		s.add("app.log", "more\n")
		s.rotate("b\n")
		s.ships("more b", "it is taken for a copy", lost+"these are not shipped, since they look like copies")
	})
}

// Such a file looks just like the copy in TestTruncationBeforeTheFirstLineWasRead, which is why neither is shipped.
func TestARotatedFileThatIsRewrittenBesideAnEmptyLogIsNotShippedAgain(t *testing.T) {
	bothWays(t, func(s *site, pause func()) {
		s.add("app.log", "secret\na\n")
		s.ships("secret a")
		s.copyTruncate()
		s.ships("", truncated)
		pause()
		s.add("next", "xxx\na\n")
		s.rename("next", "app.log.1")
		s.add("app.log", "b\n")
		must(s.t, s.try())
		if got := strings.Join(s.records, " "); got != "secret a b" {
			s.t.Fatalf("the topic has %q", got)
		}
	})
}

func TestAnEditedLogIsShippedAgainWithAWarning(t *testing.T) {
	const edited = "xxx\na\n"
	edits := map[string]func(s *site){
		"by a rename": func(s *site) {
			s.add("next", edited)
			s.rename("next", "app.log")
		},
		"with a backup": func(s *site) {
			s.add("next", edited)
			s.rename("app.log", "app.log.bak")
			s.rename("next", "app.log")
		},
		"in place": func(s *site) { s.write(s.open("app.log", os.O_TRUNC), edited) },
	}
	for name, edit := range edits {
		t.Run(name, func(t *testing.T) {
			bothWays(t, func(s *site, pause func()) {
				s.add("app.log", "secret\na\n")
				s.ships("secret a")
				pause()
				edit(s)
				must(s.t, s.try())
				if got := strings.Join(s.records, " "); got != "secret a xxx a" {
					s.t.Fatalf("the topic has %q", got)
				}
				if got := fmt.Sprint(s.warnings); strings.Count(got, "lines are doubled") != 1 {
					s.t.Fatalf("the warnings are %s, want one of doubled lines", got)
				}
			})
		})
	}
}
