package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/internal/testcluster"
)

// limitChunkservers restarts them under the options of a shell's ulimit.
func (c *cluster) limitChunkservers(limit string) {
	c.t.Helper()
	for _, p := range c.Chunkservers {
		must(c.t, p.Stop())
		script := fmt.Sprintf("#!/bin/sh\nulimit %s && exec '%s' \"$@\"\n", limit, p.Binary)
		p.Binary = filepath.Join(c.t.TempDir(), "limited")
		must(c.t, os.WriteFile(p.Binary, []byte(script), 0o700))
		c.eventually(func() error { return p.Start(c.ctx) }) // another test's child may hold the script open for a moment
	}
}

func (c *cluster) wantDisksInService() {
	c.t.Helper()
	for _, p := range c.Chunkservers {
		if log := p.Log(); strings.Contains(log, "level=ERROR") {
			c.t.Errorf("%s logged:\n%s", p.Name, log)
		}
	}
	if status := string(c.gfs("status")); strings.Contains(status, "out of service") || strings.Contains(status, "is full") {
		c.t.Errorf("the status is:\n%s", status)
	}
}

func TestChunkserversWithFewDescriptorsTakeManyFiles(t *testing.T) {
	const files = 300
	c := start(t, testcluster.Config{Chunkservers: 3})
	c.limitChunkservers("-n 96")
	dir, all := t.TempDir(), ""
	for i := range files {
		line := fmt.Sprintf("%03d\n", i)
		must(t, os.WriteFile(filepath.Join(dir, line[:3]), []byte(line), 0o600))
		all += line
	}
	c.gfs("put", "-r", dir, "/tree")
	c.wantFile("/tree/*", []byte(all))
	c.wantHealth(health{Chunks: files}, 0, "--verify")
	c.wantDisksInService()
}

func TestALimitOnTheSizeOfFilesIsNamedAndCostsNoDisk(t *testing.T) {
	c := start(t, testcluster.Config{Chunkservers: 1, MasterFlags: []string{"--replication", "1"}})
	c.limitChunkservers("-f 256")
	large := filepath.Join(t.TempDir(), "large")
	must(t, os.WriteFile(large, randomBytes(40, chunkSize), 0o600))
	c.wantFailure("file too large", "put", "--timeout", "2s", large, "/large")
	c.put("/small", []byte("fits"))
	c.wantFile("/small", []byte("fits"))
	c.wantDisksInService()
}

func TestAChunkserverRefusesTooLittleMemory(t *testing.T) {
	c := start(t, testcluster.Config{MasterFlags: []string{"--chunk-size", "256MiB"}})
	for memory, least := range map[string]string{"64MiB": "128MiB", "256MiB": "512MiB"} {
		_, err := c.Run(c.ctx, "chunkserver", "--master", c.Master.Addr, "--dir", t.TempDir(), "--memory", memory)
		if err == nil || !strings.Contains(err.Error(), "--memory of at least "+least) {
			t.Errorf("with %s it ended with %v", memory, err)
		}
	}
}
