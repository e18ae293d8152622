package compat_test

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/discover"
	"github.com/gfskit/gfskit/internal/testcluster"
)

// binary builds gfs inside the first test that needs it, so that the cached results depend on the sources.
var binary func() (string, error)

func TestMain(m *testing.M) {
	dir := must(os.MkdirTemp("", "gfs-compat-"))
	defer os.RemoveAll(dir)
	binary = sync.OnceValues(func() (string, error) { return testcluster.Build(context.Background(), dir) })
	m.Run()
}

// A site is a user's directory. Its cluster is kept in "data".
type site struct {
	t   *testing.T
	dir string
}

func (s site) path(name string) string { return filepath.Join(s.dir, name) }

func (s site) try(stdin string, args ...string) (string, error) {
	cmd := exec.Command(must(binary()), args...)
	cmd.Dir, cmd.Env, cmd.Stdin = s.dir, testcluster.Environment(s.dir), strings.NewReader(stdin)
	out, err := testcluster.Output(cmd)
	return string(out), err
}

func (s site) gfs(args ...string) string { return must(s.try("", args...)) }

// up runs the cluster until the test ends.
func (s site) up(flags ...string) *gfs.Client {
	s.gfs(append([]string{"up", "--detach", "--gateway="}, flags...)...)
	s.t.Cleanup(func() {
		if _, running := discover.Running(s.path("data")); running {
			s.gfs("down")
		}
	})
	cluster, _ := discover.Running(s.path("data"))
	client := must(gfs.Connect(s.t.Context(), gfs.Config{Masters: []string{cluster.Master}, Credentials: discover.CredentialsFile(s.path("data"))}))
	s.t.Cleanup(func() { client.Close() })
	return client
}

func (s site) tar(args ...string) {
	must(testcluster.Output(exec.Command("tar", append([]string{"-C", s.dir}, args...)...)))
}
