package master_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/internal/rig"
	"github.com/gfskit/gfskit/gfs/master"
	"github.com/gfskit/gfskit/internal/auth/authtest"
)

// A putCluster has one of the ways in which PutFiles works.
type putCluster struct {
	*rig.Rig
	*testing.T
	admin, alice *gfs.Client
	level        int
	padding      int // empty directories that each tree gets
}

func startPutCluster(t *testing.T, level, padding int, deadAfter time.Duration) *putCluster {
	authority := authtest.New(t)
	r := rig.New(t, master.Config{ChunkSize: 1 << 20, Replication: 1, DeadAfter: deadAfter, Credentials: authority.Server()})
	if level == 1 { // the master then waits DeadAfter for other servers
		foundAtFirstLevel(t, r.Master.Dir)
	}
	r.Master.Start()
	r.Add().Start()
	c := &putCluster{r, t, r.Connect(gfs.Config{Credentials: authority.Admin()}), r.Connect(gfs.Config{Credentials: authority.User("alice", "staff")}), level, padding}
	if got, err := c.admin.FeatureLevel(t.Context()); err != nil || got != level {
		t.Fatalf("the level is %d, %v", got, err)
	}
	return c
}

// reset leaves Alice's empty directory /home/c, and an empty trash.
func (c *putCluster) reset() {
	ctx := c.Context()
	must(c.T, c.admin.MkdirAll(ctx, "/home"))
	must(c.T, errors.Join(c.admin.Purge(ctx, "/home"), c.admin.RemoveAll(ctx, "/.trash"), c.admin.MkdirAll(ctx, "/home/c")))
	must(c.T, c.admin.Chown(ctx, "/home/c", "alice", "staff"))
}

// tree returns t/a and t/sub/z, which hold text. It calls meanwhile when the last is opened.
func (c *putCluster) tree(text string, meanwhile func() error) []gfs.Source {
	open := func(context.Context) (io.ReadCloser, error) { return io.NopCloser(strings.NewReader(text)), nil }
	sources := []gfs.Source{{Path: "t/a", Open: open}, {Path: "t/sub/z", Open: func(ctx context.Context) (io.ReadCloser, error) {
		if meanwhile != nil {
			if err := meanwhile(); err != nil {
				return nil, err
			}
		}
		return open(ctx)
	}}}
	for i := range c.padding {
		sources = append(sources, gfs.Source{Path: fmt.Sprint("t/pad/", i)})
	}
	return sources
}

// want checks the content of every file below roots, and that no stage is there.
func (c *putCluster) want(want map[string]string, roots ...string) {
	c.Helper()
	got := map[string]string{}
	for _, root := range roots {
		for info, err := range c.admin.Walk(c.Context(), root) {
			must(c.T, err)
			if strings.HasPrefix(info.Name(), ".gfs-") {
				got[info.Path()] = "a stage"
			} else if !info.IsDir() {
				data, err := fs.ReadFile(c.admin.FS(c.Context()), info.Path()[1:])
				must(c.T, err)
				got[info.Path()] = string(data)
			}
		}
	}
	if !maps.Equal(got, want) {
		c.Fatalf("got %v, want %v", got, want)
	}
}

func (c *putCluster) wantRefusal(err, want error) {
	c.Helper()
	if !errors.Is(err, want) || strings.Contains(err.Error(), ".gfs-") {
		c.Fatalf("got %v, want %v with no word of a stage", err, want)
	}
}

func TestPutFiles(t *testing.T) {
	t.Parallel()
	for name, way := range map[string]struct{ level, padding int }{
		"in one transaction": {2, 0}, "staged": {2, gfs.MaxTransactionItems}, "without transactions": {1, 0},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c := startPutCluster(t, way.level, way.padding, time.Hour)
			for _, check := range []func(){c.appearsWhole, c.merges, c.failureLeavesNothing, c.displacedDestination, c.rivalWins, c.obeysLimits} {
				c.reset()
				check()
			}
		})
	}
}

func (c *putCluster) appearsWhole() {
	must(c.T, c.alice.PutFiles(c.Context(), "/home/c/new", c.tree("1", func() error {
		if _, err := c.admin.Stat(c.Context(), "/home/c/new"); !errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("before the end, Stat gave %w", err)
		}
		return nil
	})))
	c.want(map[string]string{"/home/c/new/t/a": "1", "/home/c/new/t/sub/z": "1"}, "/", "/.trash")
	info, err := c.admin.Stat(c.Context(), "/home/c/new/t/sub/z")
	if err != nil || info.Owner() != "alice" || info.Group() != "staff" || info.Mode() != 0o644 {
		c.Fatalf("got %v, %v", info, err)
	}
	c.wantRefusal(c.alice.PutFiles(c.Context(), "/home/c/new", c.tree("2", nil)), fs.ErrExist)
}

func (c *putCluster) merges() {
	ctx := c.Context()
	must(c.T, c.alice.PutFS(ctx, "/home/c", fstest.MapFS{"t/a": {Data: []byte("old")}, "t/other": {Data: []byte("old")}}))
	must(c.T, c.alice.Chmod(ctx, "/home/c/t/a", 0o600))
	if c.level > 1 {
		c.wantRefusal(c.alice.PutFiles(ctx, "/home/c", c.tree("new", func() error { return io.ErrNoProgress }), gfs.Overwrite()), io.ErrNoProgress)
		c.want(map[string]string{"/home/c/t/a": "old", "/home/c/t/other": "old"}, "/", "/.trash")
	}
	must(c.T, c.alice.PutFiles(ctx, "/home/c", c.tree("new", nil), gfs.Overwrite()))
	c.want(map[string]string{"/home/c/t/a": "new", "/home/c/t/other": "old", "/home/c/t/sub/z": "new"}, "/")
	if info, err := c.admin.Stat(ctx, "/home/c/t/a"); err != nil || info.Mode() != 0o600 {
		c.Fatalf("a private file became %v, %v", info, err)
	}
	// A mode that is asked for is given, or else nothing is written.
	err := c.alice.PutFiles(ctx, "/home/c", c.tree("secret", nil), gfs.Overwrite(), gfs.Mode(0o600))
	if c.padding > 0 {
		c.wantRefusal(err, fs.ErrInvalid)
		c.want(map[string]string{"/home/c/t/a": "new", "/home/c/t/other": "old", "/home/c/t/sub/z": "new"}, "/")
		must(c.T, c.alice.Chmod(ctx, "/home/c/t/sub/z", 0o600))
		err = c.alice.PutFiles(ctx, "/home/c", c.tree("secret", nil), gfs.Overwrite(), gfs.Mode(0o600))
	}
	must(c.T, err)
	if info, err := c.admin.Stat(ctx, "/home/c/t/sub/z"); err != nil || info.Mode() != 0o600 {
		c.Fatalf("a file that was to be private is %v, %v", info, err)
	}
}

func (c *putCluster) failureLeavesNothing() {
	ctx, interrupt := context.WithCancel(c.Context())
	defer interrupt()
	c.wantRefusal(c.alice.PutFiles(ctx, "/home/c/new", c.tree("1", func() error { return io.ErrNoProgress })), io.ErrNoProgress)
	c.wantRefusal(c.alice.PutFiles(ctx, "/home/c/new", c.tree("1", func() error {
		interrupt()
		return nil
	})), context.Canceled)
	if usage, err := c.admin.Usage(c.Context(), "/home/c"); err != nil || usage != (gfs.Usage{Dirs: 1}) {
		c.Fatalf("left %+v, %v", usage, err)
	}
}

func (c *putCluster) displacedDestination() {
	ctx := c.Context()
	must(c.T, c.admin.Chown(ctx, "/home", "alice", "staff")) // so that writing by path could make /home/c anew
	for _, displace := range []func() error{
		func() error { return c.alice.Rename(ctx, "/home/c", "/home/d") },
		func() error { return c.alice.RemoveAll(ctx, "/home/c") },
	} {
		must(c.T, c.alice.MkdirAll(ctx, "/home/c"))
		c.wantRefusal(c.alice.PutFiles(ctx, "/home/c", c.tree("1", displace)), gfs.ErrChanged)
		c.want(nil, "/", "/.trash")
	}
	// A merge, too, must not succeed with some of its files in each of two directories.
	must(c.T, c.alice.MkdirAll(ctx, "/home/c/t"))
	c.wantRefusal(c.alice.PutFiles(ctx, "/home/c", c.tree("1", func() error {
		if c.level == 1 {
			eventually(c.T, "the first file is there", func() bool {
				_, err := c.alice.Stat(ctx, "/home/c/t/a")
				return err == nil
			})
		}
		return c.alice.Rename(ctx, "/home/c", "/home/e")
	}), gfs.Overwrite()), gfs.ErrChanged)
}

func (c *putCluster) rivalWins() {
	c.wantRefusal(c.alice.PutFiles(c.Context(), "/home/c", c.tree("1", func() error {
		return c.alice.PutFS(c.Context(), "/home/c", fstest.MapFS{"t/rival": {}})
	})), fs.ErrExist)
	c.want(map[string]string{"/home/c/t/rival": ""}, "/", "/.trash")
}

func (c *putCluster) obeysLimits() {
	ctx := c.Context()
	c.wantRefusal(c.alice.PutFiles(ctx, "/home", c.tree("1", nil)), fs.ErrPermission)
	must(c.T, c.admin.SetFileQuota(ctx, "/home/c", int64(c.padding)+3))
	c.wantRefusal(c.alice.PutFiles(ctx, "/home/c", c.tree("1", nil)), gfs.ErrQuota)
	must(c.T, errors.Join(c.admin.SetFileQuota(ctx, "/home/c", 0), c.admin.SetByteQuota(ctx, "/home/c", 15)))
	c.wantRefusal(c.alice.PutFiles(ctx, "/home/c", c.tree("ten bytes.", nil)), gfs.ErrQuota)
	for _, bad := range []string{"", "/a", "../a", "t//b", "t/a", "t/a/b", "\xff"} {
		c.wantRefusal(c.alice.PutFiles(ctx, "/home/c", append(c.tree("1", nil), gfs.Source{Path: bad})), fs.ErrInvalid)
	}
	c.want(nil, "/", "/.trash")
}

func TestTheStageOfADeadClientIsRemoved(t *testing.T) {
	t.Parallel()
	c := startPutCluster(t, 2, gfs.MaxTransactionItems, 500*time.Millisecond)
	ctx := t.Context()
	c.reset()
	must(t, c.alice.Mkdir(ctx, "/home/c/in"))
	// Alice gets to the first stage only as a member of her group.
	must(t, errors.Join(c.admin.Chown(ctx, "/home", "", "staff"), c.admin.Chmod(ctx, "/home", 0o750)))
	stages := func() int {
		found, err := gfs.Collect(c.admin.Glob(ctx, "/**/.gfs-put-*"))
		must(t, err)
		return len(found)
	}
	// One stage stays where it was made, and the other moves. Closing a client leaves it no way to clean up.
	err := c.alice.PutFiles(ctx, "/home/c", c.tree("1", func() error {
		return c.alice.PutFiles(ctx, "/home/c/in", c.tree("1", func() error {
			if n := stages(); n != 2 {
				t.Errorf("there are %d stages", n)
			}
			return errors.Join(c.alice.Close(), c.admin.Rename(ctx, "/home/c/in", "/moved"))
		}))
	}))
	if err == nil {
		t.Fatal("a closed client succeeded")
	}
	eventually(t, "both stages are gone", func() bool { return stages() == 0 })
	c.want(nil, "/", "/.trash")
}
