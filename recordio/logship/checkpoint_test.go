package logship

import (
	"encoding/hex"
	"errors"
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/cespare/xxhash/v2"

	"github.com/gfskit/gfskit/internal/format/text"
	"github.com/gfskit/gfskit/recordio"
)

func TestACheckpointOfVersion1(t *testing.T) {
	stored, err := hex.DecodeString("6766736c6f67" + "01" +
		"847ebab5bba9cf0b" + "0100000000000000" + "0200000000000000" + "03000000" + "01" +
		"0400000000000000" + "0500000000000000" + "0600000000000000" + "0700000000000000" + "0800000000000000" + "01" + "09" +
		"2f61")
	must(t, err)
	want := checkpoint{
		header: header{PathSum: xxhash.Sum64String("/a"), Records: 1, Horizon: 2, Tied: 3, Marks: 1},
		marks:  []mark{{ID: identity{Inode: 4, Birth: 5}, Offset: 6, Lines: 7, Sum: 8, Encoding: text.UTF16LE, Flags: finished | copied}},
		path:   "/a",
	}
	got, err := decodeCheckpoint(stored)
	if err != nil || !reflect.DeepEqual(got, want) || string(want.encode()) != string(stored) {
		t.Errorf("got %+v, %v; it is written as %x", got, err, want.encode())
	}
	for n := len("gfslog1"); n < len(stored)-len("/a"); n++ {
		if _, err := decodeCheckpoint(stored[:n]); !errors.Is(err, errMalformed) {
			t.Errorf("its first %d bytes gave %v", n, err)
		}
	}
}

func TestALaterVersionIsRefused(t *testing.T) {
	s := newSite(t)
	s.checkpoint = []byte("gfslog\x02")
	if err := s.try(); err == nil || !strings.Contains(err.Error(), "it has format 2, and this program reads only 1; upgrade it") {
		t.Errorf("got %v", err)
	}
}

func TestANameHasOneLog(t *testing.T) {
	s := newSite(t)
	s.cfg.File = s.path("slip.log")
	s.ships("", "there is no file")
	s.stop()

	// A path of any length fits, and a name that has shipped nothing is free.
	deep := strings.Repeat(strings.Repeat("d", 100)+"/", 8)
	must(t, os.MkdirAll(s.path(deep), 0o777))
	s.cfg.File = s.path(deep + "app.log")
	s.add(deep+"app.log", "a\n")
	s.ships("a")
	s.stop()

	s.add("other.log", "a\nb\n")
	s.cfg.File = s.path("other.log")
	wantError(t, s.try(), recordio.ErrConflict, "d/app.log; ship "+s.cfg.File+" under another name")

	s.rename(deep+"app.log", "moved.log")
	s.add("moved.log", "c\n")
	s.cfg.File = s.path("moved.log")
	s.ships("c")
	s.stop()

	s.records = append(s.records, "from elsewhere")
	wantError(t, s.try(), recordio.ErrConflict, `"p" has records that were not shipped from a file`)
}
