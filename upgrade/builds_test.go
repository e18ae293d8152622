//go:build upgrade

package upgrade

import (
	"context"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/gfskit/gfskit/internal/testcluster"
)

// releaseCommit is the release that a cluster starts from.
const releaseCommit = "15bbb9cf9b9d99439b3057b20452cdf252de0ee3"

// The executables, which TestMain builds.
var (
	released    string // the gfs command of the release
	releasedJob string // examples/minimal, built with the release's SDK
	current     string // the gfs command of this checkout
)

func TestMain(m *testing.M) {
	ctx := context.Background()
	root, err := testcluster.Root(ctx)
	if err != nil {
		log.Fatal(err)
	}
	if err := exec.Command("git", "-C", root, "cat-file", "-e", releaseCommit+"^{commit}").Run(); err != nil {
		fmt.Printf("SKIPPED: the upgrade test builds the release from commit %.7s, which git cannot find here (%v). In a shallow clone, run `git fetch --unshallow`.\n", releaseCommit, err)
		return
	}
	built, err := buildRelease(root)
	if err != nil {
		log.Fatalf("cannot build the release: %v", err)
	}
	released, releasedJob = filepath.Join(built, "gfs"), filepath.Join(built, "minimal")

	dir, err := os.MkdirTemp("", "gfs-upgrade-build-")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	if current, err = testcluster.Build(ctx, dir); err != nil {
		log.Panic(err)
	}
	m.Run()
}

// buildRelease returns a directory in the user's cache that holds the release's executables.
func buildRelease(root string) (string, error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	built := filepath.Join(cache, "gfskit", fmt.Sprintf("release-%.7s-%s-%s", releaseCommit, runtime.Version(), runtime.GOARCH))
	if _, err := os.Stat(built); err == nil {
		return built, nil
	}
	if err := os.MkdirAll(filepath.Dir(built), 0o777); err != nil {
		return "", err
	}
	source, err := os.MkdirTemp(filepath.Dir(built), "source-")
	if err != nil {
		return "", err
	}
	defer os.RemoveAll(source)
	for _, args := range [][]string{
		{"git", "-C", root, "archive", "--output", filepath.Join(source, "source.tar"), releaseCommit},
		{"tar", "-xf", "source.tar"},
		{"go", "build", "-buildvcs=false", "-o", "bin/", "./cmd/gfs", "./examples/minimal"},
	} {
		cmd := exec.Command(args[0], args[1:]...)
		cmd.Dir = source
		if _, err := testcluster.Output(cmd); err != nil {
			return "", err
		}
	}
	// The rename comes last, so that a build which was cut short is never taken for a whole one.
	err = os.Rename(filepath.Join(source, "bin"), built)
	if os.IsExist(err) { // another run was first
		return built, nil
	}
	return built, err
}
