package submit

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/mapreduce/internal/destination"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
)

var (
	errOutputExists  = fault.Errorf(fault.Exist, "already exists; use --overwrite to replace it")
	errOutputIsInput = fault.Errorf(fault.Invalid, "the job reads it, so it cannot also replace it")
)

// checkLocalPaths needs no cluster. It sets found[i] to the files of each local input i.
func (s *submission) checkLocalPaths(ctx context.Context, found [][]input) error {
	paths := s.paths()
	for i, arg := range paths {
		switch {
		case arg == stdio && slices.Index(paths, stdio) < i:
			return errors.New("standard input can be read only once")
		case arg == stdio:
			found[i] = []input{{name: stdio, explicit: true}}
		}
	}
	if err := s.findLocal(ctx, found); err != nil {
		return err
	}
	inputs := slices.Concat(found...)
	if s.toLocalFile() {
		if err := s.checkLocalOutput(inputs); err != nil {
			return pathError("output", s.Output, err)
		}
	}
	if s.Report != "" {
		if err := s.checkReport(inputs); err != nil {
			return pathError("report", s.Report, err)
		}
	}
	return nil
}

func (s *submission) paths() (paths []string) {
	for _, arg := range s.args() {
		paths = append(paths, arg.Path)
	}
	return paths
}

// toStdout takes /dev/stdout for what it stands for, since a file behind it must not be replaced.
func (s *submission) toStdout() bool {
	return s.Output == "" || s.Output == stdio || s.Output == "/dev/stdout"
}

func (s *submission) toLocalFile() bool { return !s.toStdout() && !inCluster(s.Output) }

func (s *submission) checkLocalOutput(inputs []input) error {
	info, err := os.Stat(s.Output)
	_, linkErr := os.Lstat(s.Output)
	switch {
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		return err
	case err == nil && info.Mode()&fs.ModeCharDevice == 0 && reads(inputs, info):
		return errOutputIsInput
	case err == nil && info.Mode()&(fs.ModeCharDevice|fs.ModeNamedPipe) != 0:
		s.toStream = true // which is there to be written into, and loses nothing by it
		return nil
	case err == nil && !info.Mode().IsRegular():
		return fault.Errorf(fault.Exist, "already exists and is not a file; a local output is one file")
	case linkErr == nil && !s.Overwrite:
		return errOutputExists
	}
	return checkParent(followLinks(s.Output))
}

// checkReport allows a device or pipe, such as /dev/stderr.
func (s *submission) checkReport(inputs []input) error {
	info, err := os.Stat(s.Report)
	switch {
	case s.toLocalFile() && !s.toStream && samePlace(followLinks(s.Report), followLinks(s.Output)):
		return fault.Errorf(fault.Invalid, "it is also the output; choose another file")
	case errors.Is(err, fs.ErrNotExist):
		return checkParent(s.Report)
	case err != nil:
		return err
	case info.IsDir():
		return syscall.EISDIR
	case !info.Mode().IsRegular():
		return nil
	case reads(inputs, info):
		return errOutputIsInput
	}
	file, err := os.OpenFile(s.Report, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	return file.Close()
}

func reads(inputs []input, file fs.FileInfo) bool {
	return slices.ContainsFunc(inputs, func(in input) bool { return os.SameFile(in.info, file) || reads(in.segments, file) })
}

// followLinks returns name itself if it leads to no file.
func followLinks(name string) string {
	if target, err := filepath.EvalSymlinks(name); err == nil {
		return target
	}
	return name
}

// samePlace reports whether two names, which need not exist, are one entry of one directory.
func samePlace(a, b string) bool {
	dirA, errA := os.Stat(filepath.Dir(a))
	dirB, errB := os.Stat(filepath.Dir(b))
	return errA == nil && errB == nil && os.SameFile(dirA, dirB) && filepath.Base(a) == filepath.Base(b)
}

// checkParent finds out before a job, not after it, that a local file has nowhere to go.
func checkParent(name string) error {
	probe, err := os.CreateTemp(filepath.Dir(name), ".gfs-")
	if err != nil {
		return fmt.Errorf("cannot create a file in %s: %w", filepath.Dir(name), errors.Unwrap(err))
	}
	return errors.Join(probe.Close(), os.Remove(probe.Name()))
}

// checkClusterPaths does for the cluster what checkLocalPaths does for this machine.
func (s *submission) checkClusterPaths(ctx context.Context, found [][]input) error {
	if err := s.findInCluster(ctx, found); err != nil {
		return err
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
	info, err := s.fs.Stat(ctx, s.Output)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	output := clusterPath(s.Output)
	replaced := func(name string) bool { return inCluster(name) && within(clusterPath(name), output) }
	if output == "/" || within(output, layout.Root) {
		return fault.Errorf(fault.Invalid, "jobs keep their own files in gfs:%s; choose another directory", layout.Root)
	}
	if err := destination.CheckTopics(ctx, s.fs, output); err != nil {
		return err
	}
	switch {
	case err != nil:
		return destination.Check(ctx, s.fs, output)
	case slices.ContainsFunc(s.paths(), replaced) || slices.ContainsFunc(inputs, func(in input) bool { return replaced(in.name) }):
		return errOutputIsInput
	case !info.IsDir():
		return fault.Errorf(fault.Exist, "already exists and is a file; an output in the cluster is a directory")
	case !s.Overwrite:
		return errOutputExists
	}
	return destination.Check(ctx, s.fs, output)
}

func within(name, dir string) bool { return name == dir || strings.HasPrefix(name, dir+"/") }
