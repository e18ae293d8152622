package testcluster

import (
	"context"
	"fmt"
	"io/fs"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
)

// Build compiles gfs into dir, from the module that holds the working directory,
// and returns its path. It has the race detector if the caller has.
func Build(ctx context.Context, dir string) (string, error) {
	root, err := Root(ctx)
	if err != nil {
		return "", err
	}
	binary := filepath.Join(dir, "gfs")
	info, ok := debug.ReadBuildInfo()
	race := ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
	cmd := exec.CommandContext(ctx, "go", "build", fmt.Sprint("-race=", race), "-o", binary, "./cmd/gfs")
	cmd.Dir = root
	_, err = Output(cmd)
	return binary, err
}

// Root returns the module's directory, and makes the test's cached result depend on all that is in it.
func Root(ctx context.Context) (string, error) {
	out, err := Output(exec.CommandContext(ctx, "go", "list", "-m", "-f", "{{.Dir}}", "github.com/gfskit/gfskit"))
	if err != nil {
		return "", err
	}
	root := strings.TrimSpace(string(out))
	dependOn(root)
	return root, nil
}

// dependOn lists every directory under root. The go command reuses a test's
// result until something that the test opened has changed, and it cannot see
// what the compiler opens on the test's behalf.
func dependOn(root string) {
	_ = filepath.WalkDir(root, func(name string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && name != root && strings.HasPrefix(entry.Name(), ".") {
			return fs.SkipDir
		}
		return nil
	})
}
