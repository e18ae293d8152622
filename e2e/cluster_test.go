package e2e

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"os/exec"
	"slices"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/testcluster"
)

const (
	chunkSize = bytesize.MiB

	// patience is reached only by a test that is failing anyway.
	patience = 2 * time.Minute
)

// A cluster is a testcluster whose methods fail the test.
type cluster struct {
	*testcluster.Cluster
	t   *testing.T
	ctx context.Context
}

// start runs a cluster with small chunks, in a test that runs beside the others.
func start(t *testing.T, config testcluster.Config) *cluster {
	t.Helper()
	t.Parallel()
	config.Binary, config.Dir = binary(t), t.TempDir()
	config.MasterFlags = append([]string{"--chunk-size", "1MiB"}, config.MasterFlags...)
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	processes, err := testcluster.Start(ctx, config)
	must(t, err)
	t.Cleanup(func() {
		if err := processes.Close(); err != nil {
			t.Error(err)
		}
		if t.Failed() {
			for _, p := range processes.Processes() {
				t.Logf("the log of %s, at %s:\n%s", p.Name, p.Addr, p.Log())
			}
		}
	})
	return &cluster{processes, t, ctx}
}

// gfs runs a command that must succeed, and returns its stdout.
func (c *cluster) gfs(args ...string) []byte {
	c.t.Helper()
	out, err := c.Run(c.ctx, args...)
	must(c.t, err)
	return out
}

// json runs a command with --json, and decodes what it prints into result.
func (c *cluster) json(result any, args ...string) {
	c.t.Helper()
	must(c.t, json.Unmarshal(c.gfs(append(args, "--json")...), result))
}

// client connects the Go client, for what the command line cannot do.
func (c *cluster) client() *gfs.Client {
	c.t.Helper()
	return c.clientAs(c.Admin())
}

func (c *cluster) clientAs(credentials string) *gfs.Client {
	c.t.Helper()
	client, err := gfs.Connect(c.ctx, gfs.Config{Masters: []string{c.Master.Addr}, Credentials: credentials})
	must(c.t, err)
	c.t.Cleanup(func() { client.Close() })
	return client
}

func (c *cluster) put(path string, data []byte) {
	c.t.Helper()
	cmd := c.Command(c.ctx, "put", "-", path)
	cmd.Stdin = bytes.NewReader(data)
	_, err := testcluster.Output(cmd)
	must(c.t, err)
}

func (c *cluster) wantFile(path string, want []byte) {
	c.t.Helper()
	wantSame(c.t, path, c.gfs("cat", path), want)
}

func (c *cluster) wantListing(want string) {
	c.t.Helper()
	if got := string(c.gfs("ls", "-R", "/")); got != want {
		c.t.Fatalf("the cluster holds:\n%swant:\n%s", got, want)
	}
}

// replicas returns the addresses that hold each chunk of a file.
func (c *cluster) replicas(path string) (chunks [][]string) {
	c.t.Helper()
	var stat struct{ Chunks []struct{ Replicas []string } }
	c.json(&stat, "stat", path)
	for _, chunk := range stat.Chunks {
		chunks = append(chunks, chunk.Replicas)
	}
	if len(chunks) == 0 {
		c.t.Fatalf("%s has no chunks", path)
	}
	return chunks
}

func (c *cluster) chunkserverAt(addr string) *testcluster.Process {
	return c.Chunkservers[slices.IndexFunc(c.Chunkservers, func(p *testcluster.Process) bool { return p.Addr == addr })]
}

// eventually waits until check has no complaint.
func (c *cluster) eventually(check func() error) {
	c.t.Helper()
	deadline := time.After(patience / 2)
	for err := check(); err != nil; err = check() {
		select {
		case <-time.After(50 * time.Millisecond):
		case <-deadline:
			c.t.Fatalf("gave up waiting: %v", err)
		}
	}
}

// waitUntilStored waits until the chunkservers' disks hold at least n bytes.
func (c *cluster) waitUntilStored(n int64) {
	c.t.Helper()
	c.eventually(func() error {
		if stored := c.StoredBytes(); stored < n {
			return fmt.Errorf("the disks hold %d bytes, want %d", stored, n)
		}
		return nil
	})
}

// A background command is one that a test interferes with before it ends.
type background struct {
	*exec.Cmd
	stderr bytes.Buffer
}

func (c *cluster) background(args ...string) *background {
	b := &background{Cmd: c.Command(c.ctx, args...)}
	b.Stderr = &b.stderr
	return b
}

// startPiped starts the command, and returns its stdin and the lines of its stdout.
func (b *background) startPiped(t *testing.T) (io.WriteCloser, *bufio.Scanner) {
	t.Helper()
	stdin, err := b.StdinPipe()
	must(t, err)
	stdout, err := b.StdoutPipe()
	must(t, err)
	must(t, b.Start())
	lines := bufio.NewScanner(stdout)
	lines.Buffer(nil, chunkSize)
	return stdin, lines
}

func (b *background) wait() error {
	if err := b.Wait(); err != nil {
		return fmt.Errorf("%s: %w: %s", b.Args[1:], err, &b.stderr)
	}
	return nil
}

func randomBytes(seed byte, n int) []byte {
	data := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(data) // it never fails
	return data
}

func wantSame(t *testing.T, what string, got, want []byte) {
	t.Helper()
	if bytes.Equal(got, want) {
		return
	}
	at := 0
	for at < min(len(got), len(want)) && got[at] == want[at] {
		at++
	}
	t.Fatalf("%s has %d bytes, want %d; at offset %d it has %.40q, want %.40q", what, len(got), len(want), at, got[at:], want[at:])
}
