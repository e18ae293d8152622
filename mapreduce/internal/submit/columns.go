package submit

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path"

	"google.golang.org/protobuf/proto"

	"github.com/gfskit/gfskit/mapreduce/internal/destination"
	"github.com/gfskit/gfskit/mapreduce/internal/journal"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	"github.com/gfskit/gfskit/mapreduce/internal/search"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// Columns are what select adds to a Request whose output later runs go on from.
type Columns struct {
	// Seen is the ID of the output's file of columns that the job's types were taken from, or zero if it had none.
	Seen uint64
	// Next, unless it is nil, takes the place of that file when the job commits.
	Next []byte
	// Params are those that shape a cumulative state. Only they have to stay the same.
	Params []byte
}

// ErrOtherColumns says that a job's types may be outdated. Another job, with the types that the output now has, can succeed.
var ErrOtherColumns = errors.New("another run has changed its columns while this one ran; this one has changed nothing")

// guardColumns makes the job's commit depend on the columns that it was made for.
func (s *submission) guardColumns(ctx context.Context) error {
	if s.Columns == nil {
		return nil
	}
	if s.Cumulative {
		s.Recipe = proto.CloneOf(s.Recipe)
		s.Recipe.Params = s.Columns.Params
	}
	if s.Overwrite {
		return nil
	}
	guard := &pb.Guard{Path: destination.ColumnsFile(search.ClusterPath(s.main().Path))}
	info, err := s.fs.Stat(ctx, guard.Path)
	if err == nil {
		guard.Id = info.ID()
	} else if !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if guard.Id != s.Columns.Seen {
		return ErrOtherColumns
	}
	s.Spec.Guards = append(s.Spec.Guards, guard)
	return nil
}

// stageColumns puts the file where the job's parts will be gathered, so that they all appear at once.
func (s *submission) stageColumns(ctx context.Context) error {
	name := destination.ColumnsFile(path.Join(layout.Commit(s.id), layout.MainOutput))
	if err := journal.WriteBytes(ctx, s.fs, name, s.Columns.Next); err != nil {
		return fmt.Errorf("cannot write the table's columns: %w", search.Cause(err))
	}
	return nil
}
