package mapreduce_test

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/mapreduce"
)

type onWrite func()

func (f onWrite) Write(p []byte) (int, error) {
	f()
	return len(p), nil
}

// runDisturbed calls disturb when the job has found its files, and has yet to copy
// them. That is when it warns of the file named _note, which the input must have.
func (c *cluster) runDisturbed(input string, disturb func()) (string, error) {
	var stdout strings.Builder
	opts := inputs(input)
	opts.Cluster.Masters, opts.Stdout, opts.Stderr = []string{c.addr}, &stdout, onWrite(sync.OnceFunc(disturb))
	_, err := mapreduce.Run(c.t.Context(), scripted(&script{}), opts)
	return stdout.String(), err
}

func TestInputThatIsReplacedWhileItIsCopiedFailsTheJob(t *testing.T) {
	c, ctx, local := startCluster(t), t.Context(), t.TempDir()
	put := func(name, content string) {
		c.put(name, content)
		must(t, os.MkdirAll(filepath.Dir(local+name), 0o700))
		must(t, os.WriteFile(local+name, []byte(content), 0o600))
	}
	// The second version has one more file, which a job that goes by the names of the first would miss.
	versions := func(dir string, size int) {
		for _, name := range []string{"/in/_note", "/in/a", "/in/b", "/next/a", "/next/b", "/next/c"} {
			put(dir+name, strings.Repeat("x", size)+name+"\n")
		}
	}
	inCluster := func(dir string) { must(t, c.fs.Replace(ctx, dir+"/next", dir+"/in")) }
	locally := func(dir string) {
		must(t, os.Rename(local+dir+"/in", local+dir+"/old"))
		must(t, os.Rename(local+dir+"/next", local+dir+"/in"))
	}
	bySnapshot := func(dir string) {
		must(t, c.fs.Snapshot(ctx, dir+"/in", dir+"/copy"))
		c.put(dir+"/copy/c", "c\n")
		must(t, c.fs.Replace(ctx, dir+"/copy", dir+"/in"))
	}
	for _, test := range []struct {
		dir, root, pattern string
		size               int
		replace            func(dir string)
	}{
		{"/directory", "gfs:", "", 0, inCluster},
		{"/pattern", "gfs:", "/*", 0, inCluster},
		{"/snapshot", "gfs:", "", 0, bySnapshot},
		{"/bundled", local, "", 0, locally},
		{"/large", local, "/*", 300 << 10, locally},
	} {
		versions(test.dir, test.size)
		input := test.root + test.dir + "/in"
		got, err := c.runDisturbed(input+test.pattern, func() { test.replace(test.dir) })
		if !errors.Is(err, gfs.ErrChanged) || !strings.Contains(err.Error(), input) {
			t.Errorf("%s: the job gives %.40q and the error %v", test.dir, got, err)
		}
	}
	c.expectNothingLeft()
}

func TestInputMayGrowWhileItIsCopied(t *testing.T) {
	c, ctx := startCluster(t), t.Context()
	c.put("/in/_note", "")
	c.put("/in/a", "a\n")
	c.put("/in/b", "b\n")
	got, err := c.runDisturbed("gfs:/in", func() {
		c.put("/in/c", "c\n")
		file, err := c.fs.OpenOrCreate(ctx, "/in/b")
		must(t, err)
		defer file.Close()
		_, err = file.Append(ctx, []byte("b\n"))
		must(t, err)
	})
	if got != "a 1\nb 2\n" || err != nil {
		t.Errorf("the job gives %q and the error %v", got, err)
	}
}
