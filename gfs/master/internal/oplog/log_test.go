package oplog

import (
	"fmt"
	"io"
	"log/slog"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/internal/disk"
	"github.com/gfskit/gfskit/internal/disk/disktest"
	"github.com/gfskit/gfskit/internal/fault"
)

// words is a machine that remembers its commands.
type words struct {
	mu   sync.Mutex
	list []string
}

func (w *words) Load(r io.Reader) (func(), error) {
	data, err := io.ReadAll(r)
	return func() {
		w.mu.Lock()
		defer w.mu.Unlock()
		w.list = strings.Fields(string(data))
	}, err
}

func (w *words) Apply(command []byte) (any, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.list = append(w.list, string(command))
	return len(w.list), nil
}

// Format rises with the word "upgrade".
func (w *words) Format() int {
	w.mu.Lock()
	defer w.mu.Unlock()
	if slices.Contains(w.list, "upgrade") {
		return 2
	}
	return 1
}

func (w *words) all() []string {
	w.mu.Lock()
	defer w.mu.Unlock()
	return slices.Clone(w.list)
}

func (w *words) Freeze() func(io.Writer) error {
	saved := strings.Join(w.all(), " ")
	return func(out io.Writer) error {
		_, err := io.WriteString(out, saved)
		return err
	}
}

type testLog struct {
	*Log
	*Reign
	*words
	dir *disk.Dir
}

func tryOpen(fsys disk.FS, path string, checkpointBytes int64) (*testLog, error) {
	dir, err := disk.Claim(fsys, path, "master", Format)
	if err != nil {
		return nil, err
	}
	l := &testLog{words: new(words), dir: dir}
	id, err := Identify(dir)
	if err == nil && dir.Stamp.Group == "" {
		err = Found(dir, []*oplogv1.Member{{Id: id}}, l.words)
	}
	if err == nil {
		l.Log, err = Open(Config{Dir: dir, Logger: slog.New(slog.DiscardHandler), CheckpointBytes: checkpointBytes}, l.words)
	}
	if err != nil {
		dir.Close()
		return nil, err
	}
	l.Reign = <-l.Reigns()
	return l, nil
}

func open(t *testing.T, fsys disk.FS, path string, checkpointBytes int64) *testLog {
	t.Helper()
	l, err := tryOpen(fsys, path, checkpointBytes)
	must(t, err)
	return l
}

func (l *testLog) close() error {
	defer l.dir.Close()
	return l.Close()
}

// fill returns how many of n commands were acknowledged.
func (l *testLog) fill(n int) int {
	for i := range n {
		if _, err := l.Propose([]byte(word(i)), Ordinary); err != nil {
			return i
		}
	}
	return n
}

func word(i int) string { return fmt.Sprintf("word%03d", i) }

func wantWords(t *testing.T, got []string, least, most int) {
	t.Helper()
	for i := range got {
		if got[i] != word(i) {
			t.Fatalf("command %d is %q", i, got[i])
		}
	}
	if len(got) < least || len(got) > most {
		t.Fatalf("recovered %d commands, want %d to %d", len(got), least, most)
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(30 * time.Second); !holds(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("timed out waiting until", what)
		}
	}
}

func TestCommandsThatWaitShareOneSync(t *testing.T) {
	faulty := &disktest.Faulty{FS: disk.OS{}}
	l := open(t, faulty, t.TempDir(), 0)
	defer l.close()
	const callers = 50
	var syncs atomic.Int32
	release := make(chan struct{})
	faulty.SetRule(func(op, _ string) error {
		if op == "sync" && syncs.Add(1) == 1 {
			<-release
		}
		return nil
	})
	var wg sync.WaitGroup
	results := make([]any, 1+callers)
	for i := range results {
		wg.Go(func() { results[i], _ = l.Propose([]byte(word(i)), Ordinary) })
		eventually(t, "the first sync has begun", func() bool { return syncs.Load() > 0 })
	}
	eventually(t, "the rest wait", func() bool { return len(l.proposals) == callers })
	close(release)
	wg.Wait()
	for i, position := range results {
		if position == nil || l.list[position.(int)-1] != word(i) {
			t.Fatalf("caller %d got another's result", i)
		}
	}
	if syncs.Load() != 2 {
		t.Fatalf("%d syncs, want 2", syncs.Load())
	}
}

func TestCheckpointStallsNobodyAndReplacesTheLog(t *testing.T) {
	faulty, path, release := &disktest.Faulty{FS: disk.OS{}}, t.TempDir(), make(chan struct{})
	l := open(t, faulty, path, 500)
	faulty.SetRule(func(op, path string) error {
		if op == "write" && strings.Contains(filepath.Base(path), checkpointName) {
			<-release
		}
		return nil
	})
	if n := l.fill(40); n != 40 {
		t.Fatalf("only %d commands went through", n)
	}
	close(release)
	eventually(t, "the first segment is gone", func() bool {
		numbers, _ := listSegments(l.dir)
		return !slices.Contains(numbers, 1)
	})
	must(t, l.close())
	l = open(t, disk.OS{}, path, 0)
	defer l.close()
	wantWords(t, l.list, 40, 40)
}

func TestPowerCutAtEveryOperation(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	const commands = 16
	for k := 0; ; k++ {
		memory := disktest.NewMemory()
		memory.SetFree(reserveBytes / 64) // no reserve is made, which keeps this quick
		faulty := &disktest.Faulty{FS: memory}
		cut, acknowledged := faulty.FailFrom(k), 0
		if l, err := tryOpen(faulty, "/m", 250); err == nil {
			for ; acknowledged < commands; acknowledged++ {
				if _, err := l.Propose([]byte(word(acknowledged)), Essential); err != nil {
					break
				}
			}
			_ = l.close()
		}
		for range 3 {
			// The power goes again during recovery.
			first := memory.AfterPowerCut(random)
			again := &disktest.Faulty{FS: first}
			again.FailFrom(random.IntN(16))
			if l, err := tryOpen(again, "/m", 250); err == nil {
				_ = l.close()
			}
			l, err := tryOpen(first.AfterPowerCut(random), "/m", 0)
			if err != nil {
				t.Fatalf("power cut at operation %d: %v", k, err)
			}
			must(t, l.close())
			wantWords(t, l.list, acknowledged, acknowledged+1)
		}
		if !cut() {
			if acknowledged < commands {
				t.Fatal("a command failed on a sound disk")
			}
			return
		}
	}
}

// stored returns the directory of a closed log with five commands, and the content of its segment.
func stored(t *testing.T) (path, segment string, content []byte) {
	l := open(t, disk.OS{}, t.TempDir(), 0)
	l.fill(5)
	must(t, l.close())
	content, err := os.ReadFile(segmentPath(l.dir, 1))
	must(t, err)
	return l.dir.Path, segmentPath(l.dir, 1), content
}

func TestTornTailIsCutOff(t *testing.T) {
	path, segment, content := stored(t)
	end := strings.Index(string(content), word(4)) + len(word(4))
	for _, tail := range [][]byte{content[:end-1], content[:end-30], append(slices.Clone(content[:end-3]), make([]byte, 4096)...)} {
		must(t, os.WriteFile(segment, tail, 0o600))
		l := open(t, disk.OS{}, path, 0)
		_, err := l.Propose([]byte(word(4)), Ordinary)
		must(t, err)
		must(t, l.close())
		l = open(t, disk.OS{}, path, 0)
		must(t, l.close())
		wantWords(t, l.list, 5, 5)
	}
}

func TestDamageAnywhereBeforeTheTailIsRefused(t *testing.T) {
	path, segment, content := stored(t)
	for offset := range strings.Index(string(content), word(4)) + len(word(4)) {
		damaged := slices.Clone(content)
		damaged[offset] ^= 0x10
		must(t, os.WriteFile(segment, damaged, 0o600))
		if _, err := tryOpen(disk.OS{}, path, 0); err == nil || !strings.Contains(err.Error(), segment) {
			t.Fatalf("byte %d flipped: got %v, want an error that names the file", offset, err)
		}
		if after, _ := os.ReadFile(segment); !slices.Equal(after, damaged) {
			t.Fatalf("byte %d flipped: the file was changed", offset)
		}
	}
}

func TestDamagedCheckpointAndMissingSegmentAreRefused(t *testing.T) {
	l := open(t, disk.OS{}, t.TempDir(), 200)
	l.fill(20)
	checkpoint := l.dir.Join(checkpointName)
	eventually(t, "there is a checkpoint", func() bool {
		content, _ := os.ReadFile(checkpoint)
		return strings.Contains(string(content), "word")
	})
	must(t, l.close())
	content, err := os.ReadFile(checkpoint)
	must(t, err)
	refused := func(name string) {
		t.Helper()
		if _, err := tryOpen(disk.OS{}, l.dir.Path, 0); err == nil || !strings.Contains(err.Error(), name) {
			t.Fatalf("got %v, want an error that names %s", err, name)
		}
	}
	for _, damaged := range [][]byte{content[:len(content)-frameHeaderBytes], []byte(strings.Replace(string(content), "word", "ward", 1))} {
		must(t, os.WriteFile(checkpoint, damaged, 0o600))
		refused(checkpoint)
	}
	must(t, os.Remove(checkpoint))
	refused(checkpoint)
	must(t, os.WriteFile(checkpoint, content, 0o600))
	numbers, _ := listSegments(l.dir)
	for _, number := range numbers {
		must(t, os.Remove(segmentPath(l.dir, number)))
	}
	refused(l.dir.Join(segmentPrefix))
}

func TestFullDiskAdmitsOnlyEssentialCommandsUntilThereIsRoom(t *testing.T) {
	memory := disktest.NewMemory()
	l := open(t, memory, "/m", 0)
	memory.SetFree(0)
	_, err := l.Propose([]byte(word(0)), Ordinary) // already on its way: it spends the reserve
	must(t, err)
	if _, err := l.Propose([]byte("refused"), Ordinary); fault.KindOf(err) != fault.NoSpace {
		t.Fatalf("got %v, want no space", err)
	}
	_, err = l.Propose([]byte(word(1)), Essential)
	must(t, err)

	memory.SetFree(2 * reserveBytes)
	eventually(t, "the log has recovered", func() bool { return !l.Full() })
	_, err = l.Propose([]byte(word(2)), Ordinary)
	must(t, err)
	must(t, l.close())
	l = open(t, memory, "/m", 0)
	must(t, l.close())
	wantWords(t, l.list, 3, 3)
}

func TestFailedSyncStopsTheLog(t *testing.T) {
	faulty := &disktest.Faulty{FS: disk.OS{}}
	l := open(t, faulty, t.TempDir(), 0)
	faulty.SetRule(func(op, _ string) error { return map[string]error{"sync": syscall.ENOSPC}[op] })
	acknowledged := l.fill(1)
	if err := l.close(); acknowledged > 0 || len(l.list) > 0 || err == nil {
		t.Fatalf("%d acknowledged, %d applied, error %v", acknowledged, len(l.list), err)
	}
}

func TestRestartAfterAFailedSyncBuildsOnlyOnWhatIsStored(t *testing.T) {
	memory := disktest.NewMemory()
	faulty := &disktest.Faulty{FS: memory}
	l := open(t, faulty, "/m", 0)
	faulty.SetRule(func(op, _ string) error {
		if op != "sync" {
			return nil
		}
		memory.MarkClean()
		return syscall.EIO
	})
	if acknowledged := l.fill(1); acknowledged > 0 || l.close() == nil {
		t.Fatal("a failed sync went unnoticed")
	}
	l = open(t, memory, "/m", 0)
	if l.fill(3) != 3 {
		t.Fatal("the restarted log refused a command")
	}
	must(t, l.close())
	after := open(t, memory.AfterPowerCut(rand.New(rand.NewPCG(1, 1))), "/m", 0)
	defer after.close()
	if !slices.Equal(after.list, l.list) {
		t.Errorf("after a power cut the log has %q, not %q", after.list, l.list)
	}
}
