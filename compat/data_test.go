package compat_test

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/diff"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/disk"
	"github.com/gfskit/gfskit/internal/release"
	"github.com/gfskit/gfskit/internal/testcluster"
)

func specimens(t *testing.T) (names []string) {
	for _, archive := range must(filepath.Glob("testdata/*.tar.gz")) {
		names = append(names, must(filepath.Abs(strings.TrimSuffix(archive, ".tar.gz"))))
	}
	if names == nil {
		t.Fatal("there is no specimen")
	}
	return names
}

func unpack(t *testing.T, specimen string) site {
	s := site{t, t.TempDir()}
	s.tar("-xzf", specimen+".tar.gz")
	return s
}

func TestReleasedDataOpensWhole(t *testing.T) {
	t.Parallel()
	for _, name := range specimens(t) {
		t.Run(filepath.Base(name), func(t *testing.T) { opensWhole(t, name) })
	}
}

func opensWhole(t *testing.T, specimen string) {
	for _, from := range []string{"log", "backup"} {
		t.Run(from, func(t *testing.T) {
			s := unpack(t, specimen)
			if from == "backup" {
				check(os.RemoveAll(s.path("data/master")))
				s.gfs("restore", "backup", "data/master")
			}
			s.checkHolds(specimen, s.up())

			// The servers have opened the old formats. Now they open whatever they have made of them.
			s.awaitLatestFormats()
			s.gfs("down")
			client := s.up()
			if level := must(client.FeatureLevel(t.Context())); level != int(release.Latest) {
				t.Errorf("the feature level is %d", level)
			}
			s.checkHolds(specimen, client)

			must(s.try("new\n", "append", "/checkpointed/queue"))
			var finish gfs.Transaction
			finish.MakeFinal("/checkpointed/queue")
			check(client.Transact(t.Context(), &finish))
			if _, err := s.try("late\n", "append", "/checkpointed/queue"); err == nil {
				t.Error("a final file has taken an append")
			}
			if got := s.gfs("records", "/checkpointed/queue"); got != namedInput+"new\n" {
				t.Errorf("after an append, the queue holds %q", got)
			}
		})
	}
}

func (s site) checkHolds(specimen string, client *gfs.Client) {
	// A producer that runs again must still be known, and so add nothing.
	must(s.try(namedInput, "append", "--producer=named", "/logged/queue"))
	if changes := diff.Diff("stored", must(os.ReadFile(specimen+".txt")), "opened", []byte(s.describe(client))); changes != nil {
		s.t.Fatalf("%s", changes)
	}
	if report := must(client.Verify(s.t.Context(), "/")); len(report.Problems) > 0 {
		s.t.Errorf("replicas are not sound: %+v", report)
	}
}

// awaitLatestFormats waits until the rise of the feature level has reached every server's directory.
func (s site) awaitLatestFormats() {
	deadline := time.Now().Add(time.Minute)
	for dir, want := range map[string]int{"master": disk.MasterFormat, "chunkserver-0": disk.ChunkserverFormat, "chunkserver-1": disk.ChunkserverFormat} {
		for must(testcluster.Format(s.path("data/"+dir))) != want {
			if time.Now().After(deadline) {
				s.t.Fatalf("%s has not reached format %d", dir, want)
			}
			time.Sleep(20 * time.Millisecond)
		}
	}
}

func TestNewerFormatIsRefusedUntouched(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ dir, command string }{
		{"master", "master --dir data/master --listen 127.0.0.1:0"},
		{"master", "restore data/master restored"},
		{"master", "up --detach --gateway="},
		{"chunkserver-1", "up --gateway="},
		{"chunkserver-1", "chunkserver --dir data/chunkserver-1 --master 127.0.0.1:1"},
	} {
		s := unpack(t, specimens(t)[0])
		stamp := s.path("data/" + c.dir + "/gfs.json")
		check(os.WriteFile(stamp, regexp.MustCompile(`"format":\d+`).ReplaceAll(must(os.ReadFile(stamp)), []byte(`"format":999`)), 0o600))
		before := must(testcluster.Fingerprint(s.path("data")))
		if _, err := s.try("", strings.Fields(c.command)...); !strings.Contains(fmt.Sprint(err), c.dir+" has format 999") {
			t.Errorf("gfs %s: %v", c.command, err)
		}
		if !maps.Equal(before, must(testcluster.Fingerprint(s.path("data")))) {
			t.Errorf("gfs %s changed the directory", c.command)
		}
	}
}
