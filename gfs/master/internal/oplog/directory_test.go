package oplog

import (
	"bytes"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/gfskit/gfskit/internal/disk"
	"github.com/gfskit/gfskit/internal/disk/disktest"
)

func TestNothingIsAcknowledgedOnceTheDirectoryIsGone(t *testing.T) {
	for name, lose := range map[string]func(path string) error{
		"removed": os.RemoveAll,
		"moved":   func(path string) error { return os.Rename(path, path+".old") },
		"replaced by a copy": func(path string) error {
			must(t, os.Rename(path, path+".old"))
			return os.CopyFS(path, os.DirFS(path+".old"))
		},
	} {
		t.Run(name, func(t *testing.T) {
			l := open(t, disk.OS{}, filepath.Join(t.TempDir(), "m"), 0)
			l.fill(3)
			must(t, lose(l.dir.Path))
			if l.fill(1) > 0 {
				t.Error("a command was acknowledged")
			}
			eventually(t, "it says why", func() bool { return l.Lost() != nil })
			image, err := l.Image(t.Context())
			must(t, err)
			var backup bytes.Buffer
			_, err = image.WriteTo(&backup)
			must(t, err)
			saved := new(words)
			loaded, err := readImage(&backup, saved.Load)
			must(t, err)
			loaded.install()
			wantWords(t, saved.list, 3, 3)
			if err := l.close(); err == nil || !strings.Contains(err.Error(), l.dir.Path+" was removed or replaced") {
				t.Errorf("closed with %v", err)
			}
		})
	}
}

// Descriptors run out at the k-th that the log asks for, for every k in a few checkpoints.
func TestCheckpointWaitsForDescriptors(t *testing.T) {
	const commands = 30
	for k := range int64(12) {
		memory := disktest.NewMemory()
		faulty := &disktest.Faulty{FS: memory}
		l := open(t, faulty, "/m", 250)
		var asked atomic.Int64
		faulty.SetRule(func(op, _ string) error {
			if (op == "open" || op == "opendir" || op == "readdir") && asked.Add(1) > k {
				return syscall.EMFILE
			}
			return nil
		})
		acknowledged := 0
		for ; acknowledged < commands || asked.Load() <= k; acknowledged++ {
			if _, err := l.Propose([]byte(word(acknowledged)), Ordinary); err != nil {
				t.Fatalf("with %d descriptors: %v", k, l.close())
			}
		}
		if k == 0 { // once is enough, since it takes a second
			faulty.SetRule(nil)
			eventually(t, "the checkpoint is written", func() bool {
				content, _ := disk.ReadFile(memory, l.dir.Join(checkpointName))
				return bytes.Contains(content, []byte(word(commands-1)))
			})
		}
		must(t, l.close())
		l = open(t, memory.AfterPowerCut(rand.New(rand.NewPCG(1, uint64(k)))), "/m", 0)
		must(t, l.close())
		wantWords(t, l.list, acknowledged, acknowledged)
	}
}

func TestFormatRisesOnlyWithTheMachines(t *testing.T) {
	l := open(t, disk.OS{}, t.TempDir(), 200)
	defer l.close()
	want := func(format int) {
		t.Helper()
		image, err := l.Image(t.Context())
		must(t, err)
		if l.dir.Format() != format || image.header.GetFormat() != uint32(format) {
			t.Fatalf("the directory has format %d and a backup %d, want %d", l.dir.Format(), image.header.GetFormat(), format)
		}
	}
	l.fill(20)
	want(1)
	_, err := l.Propose([]byte("upgrade"), Ordinary)
	must(t, err)
	want(2)
}
