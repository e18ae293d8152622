package search

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"slices"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
)

// Finding a job's files and copying them takes many calls, and a directory can be
// replaced between any two. So the search must give one version of the tree, and each
// copy must be of the very file that was found. Files that arrive later are left out.

// ErrDisplaced is for a file or directory that is no longer where it was found.
var ErrDisplaced = fmt.Errorf("%w: it was moved or replaced while the job's input was copied; run the job again", gfs.ErrChanged)

// Displaced is the error of a call about an input that has been found.
func Displaced(name string, err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		err = ErrDisplaced
	}
	return PathError("input", name, err)
}

// sightings are the regular files and the directories that a search went by, by name.
type sightings map[string]fs.FileInfo

// mixable reports whether there is more than one. Any version of a lone file is whole.
func (seen sightings) mixable() bool { return len(seen) > 1 }

// Local finds the inputs on this machine.
func (s *Search) Local(ctx context.Context) error {
	isStdin := func(arg Arg) bool { return arg.Path == Stdio }
	if i := slices.IndexFunc(s.args, isStdin); i >= 0 {
		if slices.ContainsFunc(s.args[i+1:], isStdin) {
			return errors.New("standard input can be read only once")
		}
		s.found[i] = []Input{{Name: Stdio, Explicit: true}}
	}
	s.seenLocally = sightings{}
	if err := s.newWalker(localTree{ctx}, s.seenLocally).expandAll(false); err != nil {
		return err
	}
	for name, before := range s.seenLocally {
		now, err := os.Stat(name)
		if err != nil {
			return PathError("input", name, err)
		}
		if s.seenLocally.mixable() && !os.SameFile(before, now) {
			return PathError("input", name, ErrDisplaced)
		}
	}
	return nil
}

// Open opens a regular file that Local found, and no other that has taken its name.
func (s *Search) Open(name string) (*os.File, error) {
	file, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	now, err := file.Stat()
	if err == nil && s.seenLocally.mixable() && !os.SameFile(s.seenLocally[name], now) {
		err = ErrDisplaced
	}
	if err != nil {
		file.Close()
		return nil, err
	}
	return file, nil
}

// Cluster finds the inputs in the cluster. Of the parts that one job has committed, it finds all or none.
func (s *Search) Cluster(ctx context.Context, client *gfs.Client) error {
	var before sightings
	_, err := gfs.Collect(func(yield func(*gfs.FileInfo, error) bool) {
		before, s.seenInCluster = s.seenInCluster, sightings{}
		if err := s.newWalker(newClusterTree(ctx, client, s.Limit), s.seenInCluster).expandAll(true); err != nil {
			yield(nil, err)
			return
		}
		for _, info := range s.seenInCluster {
			if !yield(info.(*gfs.FileInfo), nil) {
				return
			}
		}
	})
	if err == nil && len(before) < len(s.seenInCluster) {
		return s.dropLateCommits(before)
	}
	return err
}

// dropLateCommits is for a search that files kept arriving in. A job that the pass before had
// a part of had committed by the last pass. Any other may have done so in the middle of it.
func (s *Search) dropLateCommits(before sightings) error {
	whole := map[string]bool{"": true}
	for name := range before {
		whole[layout.WriterOf(name)] = true
	}
	for name, info := range s.seenInCluster {
		// The pass may have both a merged part and some of those that it has replaced.
		if before[name] == nil && layout.IsMerged(info.(*gfs.FileInfo)) {
			return PathError("input", path.Dir(name), ErrDisplaced)
		}
	}
	for i := range s.found {
		s.found[i] = slices.DeleteFunc(s.found[i], func(in Input) bool { return InCluster(in.Name) && !whole[layout.WriterOf(in.Name)] })
	}
	return nil
}

// Directories returns those in the cluster that the search went into, by path.
func (s *Search) Directories() map[string]*gfs.FileInfo {
	dirs := map[string]*gfs.FileInfo{}
	for _, seen := range s.seenInCluster {
		if info := seen.(*gfs.FileInfo); info.IsDir() {
			dirs[info.Path()] = info
		}
	}
	return dirs
}

// Mixable reports whether the search went by more than one file or directory in the cluster.
func (s *Search) Mixable() bool { return s.seenInCluster.mixable() }

// CheckInPlace fails with ErrDisplaced unless all that Cluster went by is still there.
func (s *Search) CheckInPlace(ctx context.Context, client *gfs.Client) error {
	again, now := New(s.args, s.Limit), sightings{}
	again.Prune, again.MayMatchNothing = s.Prune, s.MayMatchNothing
	if err := again.newWalker(newClusterTree(ctx, client, s.Limit), now).expandAll(true); err != nil {
		return err
	}
	for name, before := range s.seenInCluster {
		if now[name] == nil || before.(*gfs.FileInfo).ID() != now[name].(*gfs.FileInfo).ID() {
			return PathError("input", name, ErrDisplaced)
		}
	}
	return nil
}
