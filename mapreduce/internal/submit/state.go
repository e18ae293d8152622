package submit

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"

	"google.golang.org/protobuf/proto"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/mapreduce/internal/checkpoint"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	"github.com/gfskit/gfskit/mapreduce/internal/search"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// checkRecipe completes a cumulative run's recipe, and holds it against the last run's.
func (s *submission) checkRecipe(ctx context.Context, sideFiles []search.Input) error {
	if s.Cumulative {
		s.Recipe = proto.CloneOf(s.Recipe)
		s.Recipe.SideFiles = map[string][]byte{}
		for _, in := range sideFiles {
			digest, err := s.digestOf(ctx, in)
			if err != nil {
				return search.PathError("side file", in.Name, err)
			}
			s.Recipe.SideFiles[in.Side] = digest
		}
	}
	if !s.last.Exists() {
		return nil
	}
	if err := checkpoint.CheckRecipe(s.last.Recipe, s.Recipe); err != nil {
		return s.main().failure(err)
	}
	return nil
}

// digestOf goes by the content, since a side file is often put there anew with each deployment.
func (s *submission) digestOf(ctx context.Context, in search.Input) (_ []byte, err error) {
	var file io.ReadCloser
	switch {
	case in.Info == nil || !in.Info.Mode().IsRegular():
		return nil, fault.Errorf(fault.Invalid, "a cumulative job's side file must be a plain file, which stays the same from run to run")
	case search.InCluster(in.Name):
		file, err = s.fs.OpenInfo(ctx, in.Stored())
	default:
		file, err = s.search.Open(in.Name)
	}
	if err != nil {
		return nil, err
	}
	defer file.Close()
	digest := sha256.New()
	_, err = io.Copy(digest, file)
	return digest.Sum(nil), err
}

// stageState gives a cumulative job its own copy of the last state, which another run's commit would purge.
func (s *submission) stageState(ctx context.Context) error {
	stored, own := s.last.Dir, layout.StateCopy(s.id)
	if err := s.fs.Snapshot(ctx, stored.Path(), own); err != nil {
		return search.Displaced(search.Scheme+stored.Path(), err)
	}
	// A checkpoint never comes back, so if it is still there, the copy is of it.
	if err := s.fs.CheckInPlace(ctx, stored); err != nil {
		return err
	}
	s.Spec.State = &pb.State{Dir: own}
	partitions, err := s.measureState(ctx)
	if err == nil && s.Recipe.Ordered {
		err = s.loadEdges(ctx, partitions)
	}
	if err != nil {
		return s.main().failure(err)
	}
	shuffle := s.Spec.Shuffles[0]
	if shuffle.Partitions != 0 && int(shuffle.Partitions) != partitions {
		return s.main().failure(checkpoint.Mismatch(fmt.Sprintf("with --reducers %d, not %d", partitions, shuffle.Partitions)))
	}
	shuffle.Partitions = int32(partitions)
	return nil
}

// measureState returns how many partitions the state has, and fails unless each has its file.
func (s *submission) measureState(ctx context.Context) (partitions int, _ error) {
	var files []*gfs.FileInfo
	for info, err := range s.fs.List(ctx, s.Spec.State.Dir) {
		if err != nil {
			return 0, err
		}
		if layout.IsState(info.Name()) {
			files = append(files, info)
			s.Spec.State.Bytes += info.Size()
		}
	}
	whole := len(files) > 0
	for i, file := range files {
		whole = whole && file.Name() == path.Base(layout.State("", i, len(files)))
	}
	if !whole {
		return 0, checkpoint.Damaged(s.last.Dir.Path(), "it has lost a file of its state")
	}
	return len(files), nil
}

func (s *submission) loadEdges(ctx context.Context, partitions int) error {
	var bounds pb.Bounds
	err := checkpoint.Read(ctx, s.fs, checkpoint.Edges(s.Spec.State.Dir), &bounds)
	if errors.Is(err, fs.ErrNotExist) || err == nil && len(bounds.Edges) != partitions+1 {
		return checkpoint.Damaged(s.last.Dir.Path(), "it has lost the edges between its partitions")
	}
	s.Spec.State.Edges = bounds.Edges
	return err
}
