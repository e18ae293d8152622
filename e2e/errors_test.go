package e2e

import (
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/testcluster"
)

// wantFailure runs a command that must exit with 1, print no result, and say
// why in one line that matches the pattern.
func (c *cluster) wantFailure(pattern string, args ...string) {
	c.t.Helper()
	c.wantFailureAs(c.Admin(), pattern, args...)
}

func (c *cluster) wantFailureAs(credentials, pattern string, args ...string) {
	c.t.Helper()
	cmd := c.background(args...)
	cmd.Env = append(cmd.Env, "GFS_CREDENTIALS="+credentials)
	stdout, _ := cmd.Output() // the exit status is checked below
	stderr := cmd.stderr.String()
	if cmd.ProcessState.ExitCode() != 1 || len(stdout) > 0 || !regexp.MustCompile(`\Agfs: .*`+pattern+`.*\n\z`).MatchString(stderr) {
		c.t.Errorf("%s: %s, stdout %.40q, stderr %q; want status 1 and one line with %q", args, cmd.ProcessState, stdout, stderr, pattern)
	}
	if strings.Contains(stderr, "rpc error") {
		c.t.Errorf("%s: %q is not meant for people", args, stderr)
	}
}

func wantEmpty(t *testing.T, dir string) {
	t.Helper()
	if entries, err := os.ReadDir(dir); err != nil || len(entries) > 0 {
		t.Errorf("left behind: %v, %v", entries, err)
	}
}

func TestMistakesGetOneSentenceAndLeaveNothing(t *testing.T) {
	c := start(t, testcluster.Config{Chunkservers: 2, Workers: 1})
	text := []byte("some words\n")
	c.put("/text", text)
	c.put("/taken/part", text)
	local := t.TempDir()

	c.wantFailure("/absent", "run", "wordcount", "gfs:/absent", "--output", "gfs:/out")
	c.wantFailure("/absent", "run", "wordcount", filepath.Join(local, "absent"), "--output", filepath.Join(local, "out"))
	c.wantFailure("/absent", "get", "/absent", local)
	c.wantFailure("/taken.*exists", "run", "wordcount", "gfs:/text", "--output", "gfs:/taken")
	c.wantFailure("/text.*exists", "put", "doc.go", "/text")
	c.wantFailure("relative.*must start with /", "put", "doc.go", "relative")
	c.wantFailure(`/a/\.\./b`, "put", "doc.go", "/a/../b")

	c.wantListing("/taken\n/taken/part\n/text\n")
	c.wantFile("/text", text)
	wantEmpty(t, local)
}

func TestOversizedRecordIsRefusedWhole(t *testing.T) {
	c := start(t, testcluster.Config{Chunkservers: 2})
	f, err := c.client().OpenOrCreate(c.ctx, "/log")
	must(t, err)
	defer f.Close()

	largest := randomBytes(6, chunkSize/4)
	_, err = f.Append(c.ctx, append(largest, 'x'))
	if !errors.Is(err, gfs.ErrTooLarge) || !regexp.MustCompile(`\A.*/log.*256 ?KiB.*\z`).MatchString(err.Error()) {
		t.Fatalf("got %v, want one line with the path and the limit", err)
	}
	_, err = f.Append(c.ctx, largest)
	must(t, err)
	c.wantFile("/log", largest)
}

func TestUnreachableMasterIsNamed(t *testing.T) {
	t.Parallel()
	for name, fail := range failures {
		t.Run(name, func(t *testing.T) {
			c := start(t, testcluster.Config{})
			must(t, fail(c.Master))
			local := t.TempDir()
			c.wantFailure(c.Master.Addr, "get", "--timeout", "200ms", "/file", local)
			c.wantFailure(c.Master.Addr, "run", "wordcount", "--timeout", "200ms", "gfs:/file", "--output", filepath.Join(local, "out"))
			wantEmpty(t, local)
		})
	}
}

func TestFailedGetKeepsTheOldFile(t *testing.T) {
	c := start(t, testcluster.Config{Chunkservers: 2, MasterFlags: []string{"--replication", "1"}})
	c.put("/file", randomBytes(7, 6*chunkSize))
	chunks := c.replicas("/file")
	c.chunkserverAt(chunks[len(chunks)-1][0]).Kill()

	local, old := filepath.Join(t.TempDir(), "file"), []byte("the old content")
	must(t, os.WriteFile(local, old, 0o666))
	c.wantFailure("/file", "get", "-f", "--timeout", "500ms", "/file", local)
	got, err := os.ReadFile(local)
	must(t, err)
	wantSame(t, "the local file", got, old)
	must(t, os.Remove(local))
	wantEmpty(t, filepath.Dir(local))
}
