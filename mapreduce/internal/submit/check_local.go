package submit

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"syscall"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	"github.com/gfskit/gfskit/mapreduce/internal/search"
)

var (
	errOutputExists  = fault.Errorf(fault.Exist, "already exists; use --overwrite to replace it")
	errOutputIsInput = fault.Errorf(fault.Invalid, "the job reads it, so it cannot also replace it")
)

// checkLocalPaths needs no cluster. The local inputs must have been found.
func (s *submission) checkLocalPaths() error {
	inputs := s.search.Found()
	for i := range s.Outputs {
		if o := &s.Outputs[i]; o.isLocal() {
			if err := s.checkLocalOutput(o, inputs); err != nil {
				return o.failure(err)
			}
		}
	}
	if err := s.checkApart(); err != nil {
		return err
	}
	if s.Report != "" {
		if err := s.checkReport(inputs); err != nil {
			return search.PathError("report", s.Report, err)
		}
	}
	return nil
}

func (s *submission) checkLocalOutput(o *Output, inputs []search.Input) error {
	if o.isPartitioned() {
		return s.checkLocalTree(o, inputs)
	}
	info, err := os.Stat(o.Path)
	_, linkErr := os.Lstat(o.Path)
	switch {
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		return err
	case err == nil && info.Mode()&fs.ModeCharDevice == 0 && reads(inputs, info):
		return errOutputIsInput
	case err == nil && info.Mode()&(fs.ModeCharDevice|fs.ModeNamedPipe) != 0:
		o.stream = true // which is there to be written into, and loses nothing by it
		return nil
	case err == nil && !info.Mode().IsRegular():
		return fault.Errorf(fault.Exist, "already exists and is not a file; a local output is one file")
	case linkErr == nil && s.adds(o) && (o.Concat != nil || o.Name != layout.BadRecords):
		return errCannotAddLocally
	case linkErr == nil && !s.adds(o) && !s.Overwrite:
		return errOutputExists
	}
	return checkParent(search.FollowLinks(o.Path))
}

var errCannotAddLocally = fault.Errorf(fault.Exist, "already exists, and a job adds only to an output in the cluster; give another path, or one that starts with gfs:")

// checkLocalTree is for a partitioned output. No trash would bring a local directory back, so only an earlier output is replaced.
func (s *submission) checkLocalTree(o *Output, inputs []search.Input) error {
	dir := search.FollowLinks(filepath.Clean(o.Path))
	entries, err := os.ReadDir(dir)
	_, markErr := os.Stat(layout.Success(dir))
	switch {
	case errors.Is(err, syscall.ENOTDIR):
		return fault.Errorf(fault.Exist, "it is not a directory, as a partitioned output is")
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		return err
	case len(entries) == 0:
	case slices.ContainsFunc(inputs, func(in search.Input) bool {
		return in.Info != nil && !search.InCluster(in.Name) && within(place(in.Name), place(dir))
	}):
		return errOutputIsInput
	case s.adds(o):
		return errCannotAddLocally
	case !s.Overwrite:
		return errOutputExists
	case markErr != nil:
		return fault.Errorf(fault.Exist, "it has no _SUCCESS, so it is no earlier output, and --overwrite does not replace it")
	}
	return checkParent(dir)
}

// checkApart keeps one output from replacing another, or from being read with it.
func (s *submission) checkApart() error {
	for i := range s.Outputs {
		for _, other := range s.Outputs[:i] {
			if o := &s.Outputs[i]; overlap(o, &other) {
				return o.failure(fault.Errorf(fault.Invalid, "it is in the same place as the %s, or one lies within the other; choose another path", other.Role))
			}
		}
	}
	return nil
}

func overlap(a, b *Output) bool {
	nested := func(x, y string) bool { return within(x, y) || within(y, x) }
	switch {
	case a.inCluster() && b.inCluster():
		return nested(search.ClusterPath(a.Path), search.ClusterPath(b.Path))
	case a.isLocal() && b.isLocal():
		return !a.stream && nested(place(a.Path), place(b.Path))
	}
	return a.toStdout() && b.toStdout()
}

// checkReport allows a device or pipe, such as /dev/stderr.
func (s *submission) checkReport(inputs []search.Input) error {
	for _, o := range s.Outputs {
		if o.isLocal() && !o.stream && within(place(s.Report), place(o.Path)) {
			return fault.Errorf(fault.Invalid, "it is also the %s; choose another file", o.Role)
		}
	}
	info, err := os.Stat(s.Report)
	switch {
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

func reads(inputs []search.Input, file fs.FileInfo) bool {
	return slices.ContainsFunc(inputs, func(in search.Input) bool { return os.SameFile(in.Info, file) || reads(in.Segments, file) })
}

// place gives the names of a local path, which need not exist, a single spelling.
func place(name string) string {
	name = search.FollowLinks(name)
	dir := search.FollowLinks(filepath.Dir(name))
	if absolute, err := filepath.Abs(dir); err == nil {
		dir = search.FollowLinks(absolute)
	}
	return filepath.Join(dir, filepath.Base(name))
}

// checkParent finds out before a job, not after it, that a local file has nowhere to go.
func checkParent(name string) error {
	probe, err := os.CreateTemp(filepath.Dir(name), ".gfs-")
	if err != nil {
		return fmt.Errorf("cannot create a file in %s: %w", filepath.Dir(name), errors.Unwrap(err))
	}
	return errors.Join(probe.Close(), os.Remove(probe.Name()))
}
