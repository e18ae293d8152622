package submit

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
)

var (
	errOutputExists  = fault.Errorf(fault.Exist, "already exists; use --overwrite to replace it")
	errOutputIsInput = fault.Errorf(fault.Invalid, "the job reads it, so it cannot also replace it")
)

// checkLocalPaths needs no cluster. It sets found[i] to the files of each local input i.
func (s *submission) checkLocalPaths(found [][]input) (err error) {
	for i, arg := range s.Inputs {
		switch {
		case arg == stdio && slices.Index(s.Inputs, stdio) < i:
			return errors.New("standard input can be read only once")
		case arg == stdio:
			found[i] = []input{{name: stdio, explicit: true}}
		case !inCluster(arg):
			if found[i], err = expand(localTree{}, arg); err != nil {
				return err
			}
		}
	}
	if s.toStdout() || inCluster(s.Output) {
		return nil
	}
	if err := s.checkLocalOutput(slices.Concat(found...)); err != nil {
		return pathError("output", s.Output, err)
	}
	return nil
}

func (s *submission) toStdout() bool { return s.Output == "" || s.Output == stdio }

func (s *submission) checkLocalOutput(inputs []input) error {
	info, err := os.Stat(s.Output)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return CheckParent(s.Output)
	case err != nil:
		return err
	case !info.Mode().IsRegular():
		return fault.Errorf(fault.Exist, "already exists and is not a file; a local output is one file")
	case slices.ContainsFunc(inputs, func(in input) bool { return os.SameFile(in.info, info) }):
		return errOutputIsInput
	case !s.Overwrite:
		return errOutputExists
	}
	return CheckParent(s.Output)
}

// CheckParent finds out before a job, not after it, that a local file has nowhere to go.
func CheckParent(name string) error {
	probe, err := os.CreateTemp(filepath.Dir(name), ".gfs-")
	if err != nil {
		return fmt.Errorf("cannot create a file in %s: %w", filepath.Dir(name), errors.Unwrap(err))
	}
	return errors.Join(probe.Close(), os.Remove(probe.Name()))
}

// checkClusterPaths does for the cluster what checkLocalPaths does for this machine.
func (s *submission) checkClusterPaths(ctx context.Context, found [][]input) (err error) {
	for i, arg := range s.Inputs {
		if inCluster(arg) {
			if found[i], err = expand(clusterTree{ctx, s.fs, map[string]fs.FileInfo{}}, arg); err != nil {
				return err
			}
		}
	}
	if !inCluster(s.Output) {
		return nil
	}
	if err := s.checkClusterOutput(ctx, slices.Concat(found...)); err != nil {
		return pathError("output", s.Output, err)
	}
	return nil
}

func (s *submission) checkClusterOutput(ctx context.Context, inputs []input) error {
	_, err := s.fs.Stat(ctx, s.Output)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	output := clusterPath(s.Output)
	replaced := func(name string) bool { return inCluster(name) && within(clusterPath(name), output) }
	switch {
	case output == "/" || within(output, layout.Root):
		return fault.Errorf(fault.Invalid, "jobs keep their own files in gfs:%s; choose another directory", layout.Root)
	case err != nil:
		return s.checkAncestors(ctx, output)
	case slices.ContainsFunc(s.Inputs, replaced) || slices.ContainsFunc(inputs, func(in input) bool { return replaced(in.name) }):
		return errOutputIsInput
	case !s.Overwrite:
		return errOutputExists
	}
	return nil
}

// checkAncestors makes sure that the commit will be able to create the missing ones.
func (s *submission) checkAncestors(ctx context.Context, name string) error {
	info, err := s.fs.Stat(ctx, path.Dir(name))
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return s.checkAncestors(ctx, path.Dir(name))
	case err == nil && !info.IsDir():
		return gfs.ErrNotDir
	}
	return err
}

func within(name, dir string) bool { return name == dir || strings.HasPrefix(name, dir+"/") }
