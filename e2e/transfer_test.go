package e2e

import (
	"io"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/gfskit/gfskit/internal/testcluster"
)

func TestFileComesOutIdenticalFromEachReplica(t *testing.T) {
	c := start(t, testcluster.Config{Chunkservers: 3, Disks: 2})
	data := randomBytes(1, 12*chunkSize+12345)
	in, out := filepath.Join(t.TempDir(), "in"), filepath.Join(t.TempDir(), "out")
	must(t, os.WriteFile(in, data, 0o666))
	c.gfs("put", in, "/file")

	for _, survivor := range c.Chunkservers {
		others := slices.DeleteFunc(slices.Clone(c.Chunkservers), func(p *testcluster.Process) bool { return p == survivor })
		c.killAllBut(survivor)
		c.gfs("get", "-f", "/file", out)
		got, err := os.ReadFile(out)
		must(t, err)
		wantSame(t, "the copy from "+survivor.Name, got, data)
		for _, p := range others {
			must(t, p.Start(c.ctx))
		}
	}
}

// The two ways in which a machine fails: its connections are reset, or they hang.
var failures = map[string]func(*testcluster.Process) error{
	"killed": func(p *testcluster.Process) error { p.Kill(); return nil },
	"frozen": (*testcluster.Process).Pause,
}

func TestPutSurvivesAChunkserver(t *testing.T) {
	t.Parallel()
	for name, fail := range failures {
		t.Run(name, func(t *testing.T) {
			c := start(t, testcluster.Config{Chunkservers: 3})
			data := randomBytes(2, 16*chunkSize)
			half := len(data)/2 + chunkSize/3

			put := c.background("put", "-", "/file")
			stdin, err := put.StdinPipe()
			must(t, err)
			must(t, put.Start())
			_, err = stdin.Write(data[:half])
			must(t, err)
			c.waitUntilStored(3 * chunkSize)
			must(t, fail(c.Chunkservers[1]))
			_, err = stdin.Write(data[half:])
			stdin.Close()
			must(t, put.wait())
			must(t, err)
			c.wantFile("/file", data)
		})
	}
}

func TestGetSurvivesAChunkserver(t *testing.T) {
	t.Parallel()
	for name, fail := range failures {
		t.Run(name, func(t *testing.T) {
			c := start(t, testcluster.Config{Chunkservers: 3})
			data := randomBytes(3, 40*chunkSize) // more than a reader fetches ahead
			c.put("/file", data)

			get := c.background("get", "/file", "-")
			stdout, err := get.StdoutPipe()
			must(t, err)
			must(t, get.Start())
			head := make([]byte, chunkSize/2)
			_, err = io.ReadFull(stdout, head)
			must(t, err)
			must(t, fail(c.Chunkservers[1]))
			rest, err := io.ReadAll(stdout)
			must(t, err)
			must(t, get.wait())
			wantSame(t, "the copy", slices.Concat(head, rest), data)
		})
	}
}
