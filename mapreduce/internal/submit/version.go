package submit

import (
	"context"
	"fmt"
	"io/fs"
	"os"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
)

// Finding a job's files and copying them takes many calls, and a directory can be
// replaced between any two. So the search must give one version of the tree, and each
// copy must be of the very file that was found. Files that arrive later are left out.

var errDisplaced = fmt.Errorf("%w: it was moved or replaced while the job's input was copied; run the job again", gfs.ErrChanged)

// sightings are the regular files and the directories that a search went by, by name.
type sightings map[string]fs.FileInfo

// mixable reports whether there is more than one. Any version of a lone file is whole.
func (seen sightings) mixable() bool { return len(seen) > 1 }

// findLocal sets found[i] to the files of each local input i.
func (s *submission) findLocal(ctx context.Context, found [][]input) (err error) {
	s.seenLocally = sightings{}
	w := s.newWalker(localTree{ctx}, s.seenLocally)
	for i, arg := range s.paths() {
		if arg == stdio || inCluster(arg) {
			continue
		}
		if found[i], err = w.expand(arg); err != nil {
			return err
		}
	}
	for name, before := range s.seenLocally {
		now, err := os.Stat(name)
		if err != nil {
			return pathError("input", name, err)
		}
		if s.seenLocally.mixable() && !os.SameFile(before, now) {
			return pathError("input", name, errDisplaced)
		}
	}
	return nil
}

// openFound opens a regular file that findLocal found, and no other that has taken its name.
func (s *submission) openFound(name string) (*os.File, error) {
	file, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	now, err := file.Stat()
	if err == nil && s.seenLocally.mixable() && !os.SameFile(s.seenLocally[name], now) {
		err = errDisplaced
	}
	if err != nil {
		file.Close()
		return nil, err
	}
	return file, nil
}

// findInCluster sets found[i] to the files of each input i in the cluster.
func (s *submission) findInCluster(ctx context.Context, found [][]input) error {
	_, err := gfs.Collect(func(yield func(*gfs.FileInfo, error) bool) {
		var err error
		if s.seenInCluster, err = s.searchCluster(ctx, found); err != nil {
			yield(nil, err)
			return
		}
		for _, info := range s.seenInCluster {
			if !yield(info.(*gfs.FileInfo), nil) {
				return
			}
		}
	})
	return err
}

func (s *submission) searchCluster(ctx context.Context, found [][]input) (seen sightings, err error) {
	seen = sightings{}
	w := s.newWalker(newClusterTree(ctx, s.fs), seen)
	for i, arg := range s.paths() {
		if !inCluster(arg) {
			continue
		}
		if found[i], err = w.expand(arg); err != nil {
			return nil, err
		}
	}
	return seen, nil
}

// checkSnapshots fails unless the job's copies are of the files that findInCluster found.
// A snapshot goes by name, so it takes two checks, each for what the other misses.
func (s *submission) checkSnapshots(ctx context.Context) error {
	if !s.seenInCluster.mixable() {
		return nil
	}
	// A copy tells which file it stems from, even if that file had the name for only a moment.
	// Those of a topic's segments were checked when they were made.
	origins := map[string]uint64{}
	for info, err := range s.fs.List(ctx, layout.Job(s.id)) {
		if err != nil {
			return err
		}
		origins[info.Path()] = info.CreationID()
	}
	for i, in := range s.inputs {
		if inCluster(in.name) && !in.isTopic() && origins[layout.Input(s.id, i)] != in.info.(*gfs.FileInfo).CreationID() {
			return pathError("input", in.name, errDisplaced)
		}
	}
	// But a directory can be replaced by a snapshot of itself, whose files stem from the same ones.
	now, err := s.searchCluster(ctx, make([][]input, len(s.paths())))
	if err != nil {
		return err
	}
	for name, before := range s.seenInCluster {
		if now[name] == nil || before.(*gfs.FileInfo).ID() != now[name].(*gfs.FileInfo).ID() {
			return pathError("input", name, errDisplaced)
		}
	}
	return nil
}
