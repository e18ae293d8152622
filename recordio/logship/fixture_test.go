package logship

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gfskit/gfskit/recordio"
)

var errKilled = errors.New("killed")

// A ledger stands in for a topic where a test must stop the shipper at a chosen batch.
type ledger struct {
	records    []string
	checkpoint []byte
	limit      int
	// killAt counts down to the batch that fails; with landing, that one is stored all the same.
	killAt  int
	landing bool
	before  func() // runs before each batch is stored
}

func (l *ledger) AppendBatch(_ context.Context, records [][]byte, checkpoint []byte) error {
	if l.before != nil {
		l.before()
	}
	size := 0
	for _, record := range records {
		size += len(record) + recordOverhead
	}
	if size > l.limit || len(checkpoint) > recordio.MaxCheckpointBytes {
		return fmt.Errorf("a batch has %d bytes, and its checkpoint %d", size, len(checkpoint))
	}
	l.killAt--
	if l.killAt != 0 || l.landing {
		for _, record := range records {
			l.records = append(l.records, string(record))
		}
		l.checkpoint = checkpoint
	}
	if l.killAt == 0 {
		return errKilled
	}
	return nil
}

func (l *ledger) Checkpoint() []byte    { return l.checkpoint }
func (l *ledger) Next() recordio.ID     { return recordio.ID{Sequence: uint64(len(l.records))} }
func (l *ledger) MaxBatchSize() int     { return l.limit }
func (l *ledger) Done() <-chan struct{} { return nil }
func (l *ledger) Close() error          { return nil }

// A site is a real directory with the log app.log, and a shipper that moves only when told to.
type site struct {
	t   *testing.T
	dir string
	cfg Config
	ledger
	stat     func(string) (status, error)
	running  *shipper
	warnings []error
}

func newSite(t *testing.T) *site {
	dir, err := filepath.EvalSymlinks(t.TempDir())
	must(t, err)
	s := &site{t: t, dir: dir, ledger: ledger{limit: 64 << 10}, stat: statName}
	s.cfg = Config{File: s.path("app.log"), Producer: "p", Follow: true, RotateWait: time.Hour}
	s.cfg.Warn = func(err error) { s.warnings = append(s.warnings, err) }
	t.Cleanup(s.stop)
	return s
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (s *site) path(name string) string { return filepath.Join(s.dir, name) }

// try starts a shipper unless one is running, and lets it catch up. An error stops it.
func (s *site) try() (err error) {
	if s.running == nil {
		s.running, err = newShipper(newSender(s.t.Context(), &s.ledger, "/t"), s.cfg, s.stat)
	}
	if err == nil {
		s.running.cfg.RotateWait = s.cfg.RotateWait
		err = s.running.catchUp()
	}
	if err != nil {
		s.stop()
	}
	return err
}

func (s *site) stop() {
	if s.running != nil {
		s.running.close()
		s.running = nil
	}
}

// ships catches up, and checks the new records and that each warning has its phrase.
func (s *site) ships(want string, phrases ...string) {
	s.t.Helper()
	before := len(s.records)
	must(s.t, s.try())
	if got := strings.Join(s.records[before:], " "); got != want {
		s.t.Fatalf("shipped %.200q, want %.200q; the warnings are %q", got, want, s.warnings)
	}
	s.warned(phrases...)
}

func (s *site) warned(phrases ...string) {
	s.t.Helper()
	matches := func(warning error, phrase string) bool {
		text := strings.ReplaceAll(warning.Error(), s.dir+"/", "")
		return strings.Contains(text, phrase) && errors.Is(warning, ErrMayBeLost) == strings.HasPrefix(phrase, lost)
	}
	if !slices.EqualFunc(s.warnings, phrases, matches) {
		s.t.Fatalf("the warnings are %q, want %q", s.warnings, phrases)
	}
	s.warnings = nil
}

const lost = "lines may have been lost: "

func (s *site) open(name string, flag int) *os.File {
	f, err := os.OpenFile(s.path(name), os.O_WRONLY|os.O_CREATE|flag, 0o666)
	must(s.t, err)
	s.t.Cleanup(func() { f.Close() })
	return f
}

func (s *site) write(f *os.File, text string) {
	_, err := f.WriteString(text)
	must(s.t, err)
}

func (s *site) add(name, text string) {
	f := s.open(name, os.O_APPEND)
	s.write(f, text)
	must(s.t, f.Close())
}

func (s *site) read(name string) string {
	data, err := os.ReadFile(s.path(name))
	must(s.t, err)
	return string(data)
}

func (s *site) rename(from, to string) { must(s.t, os.Rename(s.path(from), s.path(to))) }
func (s *site) remove(name string)     { must(s.t, os.Remove(s.path(name))) }

// shift frees the name app.log.1, as logrotate does.
func (s *site) shift() {
	last := 0
	for s.exists(fmt.Sprint("app.log.", last+1)) || s.exists(fmt.Sprint("app.log.", last+1, ".gz")) {
		last++
	}
	for n := last; n > 0; n-- {
		for _, suffix := range []string{"", ".gz"} {
			if name := fmt.Sprint("app.log.", n, suffix); s.exists(name) {
				s.rename(name, fmt.Sprint("app.log.", n+1, suffix))
			}
		}
	}
}

func (s *site) exists(name string) bool {
	_, err := os.Stat(s.path(name))
	return !errors.Is(err, fs.ErrNotExist)
}

// rotate renames the log, and starts the next with text.
func (s *site) rotate(text string) {
	s.shift()
	s.rename("app.log", "app.log.1")
	s.add("app.log", text)
}

func (s *site) copyTruncate() {
	s.shift()
	s.add("app.log.1", s.read("app.log"))
	must(s.t, os.Truncate(s.path("app.log"), 0))
}

// compress keeps the time of the last write, as gzip does.
func (s *site) compress(name string) {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := w.Write([]byte(s.read(name)))
	must(s.t, errors.Join(err, w.Close()))
	info, err := os.Stat(s.path(name))
	must(s.t, err)
	s.add(name+".gz", packed.String())
	must(s.t, os.Chtimes(s.path(name+".gz"), time.Time{}, info.ModTime()))
	s.remove(name)
}

// needBirths skips a test of what only the time of a file's creation can show.
func (s *site) needBirths() {
	found, err := statName(s.dir)
	must(s.t, err)
	if found.id.Birth == 0 {
		s.t.Skip("this file system does not say when a file was created")
	}
}

// hideBirths acts as a file system that does not say when a file was created.
func (s *site) hideBirths() {
	s.stat = func(name string) (status, error) {
		found, err := statName(name)
		found.id.Birth = 0
		return found, err
	}
}

// bothWays runs a test with a shipper that runs all along, and with one that starts anew after each pause.
func bothWays(t *testing.T, test func(s *site, pause func())) {
	t.Parallel()
	t.Run("running", func(t *testing.T) {
		s := newSite(t)
		s.needBirths()
		test(s, func() {})
	})
	t.Run("stopped", func(t *testing.T) {
		s := newSite(t)
		s.needBirths()
		test(s, s.stop)
	})
}

// numbered returns n lines, and their records as ships wants them.
func numbered(prefix string, n int) (text, records string) {
	var b strings.Builder
	for i := range n {
		fmt.Fprintf(&b, "%s%04d\n", prefix, i)
	}
	return b.String(), strings.Join(strings.Fields(b.String()), " ")
}
