package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"strings"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/recordio"
)

// inside returns the cluster path of name in dir. Unlike path.Join it resolves
// no "..", so that the client still sees a bad path and refuses it.
func inside(dir, name string) string {
	return strings.TrimSuffix(dir, "/") + "/" + name
}

// baseName returns the last element of a cluster path.
func baseName(clusterPath string) string {
	return path.Base(strings.TrimPrefix(clusterPath, "gfs:"))
}

// meansDirectory reports whether a destination in the cluster is a directory to
// put something into: it is one already, and no topic, or it ends in a slash.
func meansDirectory(ctx context.Context, client *gfs.Client, destination string) (bool, error) {
	if strings.HasSuffix(destination, "/") {
		return true, nil
	}
	info, err := client.Stat(ctx, destination)
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	return err == nil && info.IsDir() && !recordio.IsTopic(info), err
}

// refusal is the error for a path that a command itself turns down.
func refusal(command, name, reason string) error {
	return &fs.PathError{Op: command, Path: name, Err: errors.New(reason)}
}

// advise adds a remedy to err if it is of the given kind.
func advise(err, kind error, remedy string) error {
	if errors.Is(err, kind) {
		return fmt.Errorf("%w; %s", err, remedy)
	}
	return err
}

// adviseParts adds to an error about a directory how to read it, if it is a job's output.
func adviseParts(ctx context.Context, client *gfs.Client, dir string, cause error) error {
	if _, err := client.Stat(ctx, inside(dir, "_SUCCESS")); err != nil {
		return cause
	}
	return fmt.Errorf("%w; it holds a job's parts, which gfs cat '%s' prints in order; for a table, add --header, or see gfs head", cause, inside(dir, "part-*"))
}

// pathOrRoot returns a command's optional PATH.
func pathOrRoot(args []string) string {
	if len(args) == 0 {
		return "/"
	}
	return args[0]
}

func errReplaced(command, name string) error {
	return &fs.PathError{Op: command, Path: name, Err: fmt.Errorf("%w: it was moved or replaced; try again", gfs.ErrChanged)}
}

// checkLocalInPlace fails unless a local path still leads to what was there before.
func checkLocalInPlace(command, name string, before fs.FileInfo) error {
	now, err := os.Stat(name)
	if err == nil && !os.SameFile(before, now) {
		return errReplaced(command, name)
	}
	return err
}
