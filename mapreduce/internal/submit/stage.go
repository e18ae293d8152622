package submit

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/printable"
	"github.com/gfskit/gfskit/internal/progress"
	"github.com/gfskit/gfskit/mapreduce/internal/executable"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	"github.com/gfskit/gfskit/mapreduce/internal/search"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

const (
	// parallelCopies share the syncs of the master's log and the chunkservers' disks.
	parallelCopies = 16
	// maxBundled is the size up to which local files share one file in the cluster.
	maxBundled = 256 << 10
	// maxProgramReplicas spreads the load of every worker reading one file at once.
	maxProgramReplicas = 10
	// maxNameBytes leaves room in one message for the rest of maxInputs descriptions, and the parameters.
	maxNameBytes = 6 << 20
)

// stage gives the job its own copy of each input, so that every attempt reads
// the same bytes, and fills in the spec's list of them.
func (s *submission) stage(ctx context.Context) error {
	files, err := s.describeInputs()
	if err != nil {
		return err
	}
	if err := s.snapshotInputs(ctx, files); err != nil {
		return err
	}
	s.staged = true
	bar := s.copyBar()
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallelCopies)
	if s.temporary == nil { // whose worker is this program
		group.Go(func() error { return s.uploadProgram(ctx) })
	}
	if s.Tracks() {
		s.Spec.Checkpoint = layout.NextCheckpoint(s.id)
		group.Go(func() error { return s.stageCheckpoint(ctx) })
	}
	if s.Columns != nil && s.Columns.Next != nil {
		group.Go(func() error { return s.stageColumns(ctx) })
	}
	var small []smallFile
	for i, in := range s.inputs {
		switch {
		case search.InCluster(in.Name):
		case in.Side == "" && in.Name != search.Stdio && in.Info.Mode().IsRegular() && in.Info.Size() <= maxBundled:
			small = append(small, smallFile{in.Name, files[i]})
		default:
			group.Go(func() error {
				if err := s.copyIn(ctx, in.Input, files[i].Path, bar); err != nil {
					return search.PathError("input", in.Name, err)
				}
				return nil
			})
		}
	}
	if len(small) > 0 {
		group.Go(func() error { return s.bundle(ctx, small, bar) })
	}
	return group.Wait()
}

// describeInputs also returns the side files, of which the spec has only the paths.
func (s *submission) describeInputs() (files []*pb.InputFile, _ error) {
	s.Spec.Program.SideFiles = map[string]string{}
	names := 0
	for i, in := range s.inputs {
		file := &pb.InputFile{
			Path: layout.Input(s.id, i), Name: printable.Line(in.Name), Explicit: in.Explicit,
			Join: in.Join, Index: int32(i), Intermediate: s.holds(in.Name), Extents: in.Extents, Rows: in.Rows,
		}
		if in.Name == search.Stdio {
			file.Name = "standard input"
		}
		if in.Side != "" {
			s.Spec.Program.SideFiles[in.Side] = file.Path
		} else {
			s.Spec.Inputs = append(s.Spec.Inputs, file)
		}
		files, names = append(files, file), names+len(file.Name)+len(file.Join)
	}
	if names > maxNameBytes {
		return nil, fmt.Errorf("the names of the input files have %d bytes, more than the limit of 6MiB", names)
	}
	return files, nil
}

type smallFile struct {
	name string
	spec *pb.InputFile
}

// bundle copies files into one, and notes where each lies.
func (s *submission) bundle(ctx context.Context, files []smallFile, bar *progress.Bar) error {
	w, err := s.fs.Create(ctx, layout.Bundle(s.id))
	if err != nil {
		return err
	}
	defer w.Abort()
	var offset int64
	for _, small := range files {
		n, err := s.appendFound(w, small.name, bar)
		if err != nil {
			return search.PathError("input", small.name, err)
		}
		small.spec.Path, small.spec.Bundled = layout.Bundle(s.id), &pb.Extent{Offset: offset, Length: n}
		offset += n
	}
	return w.Close()
}

// appendFound copies a local file to the end of w.
func (s *submission) appendFound(w *gfs.Writer, name string, bar *progress.Bar) (int64, error) {
	file, err := s.search.Open(name)
	if err != nil {
		return 0, err
	}
	defer file.Close()
	return w.ReadFrom(bar.Reader(file))
}

func (s *submission) copyBar() *progress.Bar {
	var total int64
	for _, in := range s.inputs {
		if in.Name == search.Stdio || search.InCluster(in.Name) {
			continue
		}
		for _, file := range in.Files() {
			total += file.Info.Size()
		}
	}
	if total == 0 { // and no bar gets in the way of someone typing the input
		return &progress.Bar{}
	}
	return s.display.Bytes("copy in", total)
}

func (s *submission) copyIn(ctx context.Context, in search.Input, to string, bar *progress.Bar) error {
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case in.Name == search.Stdio:
		return s.copyStream(ctx, in.Name, to, func() (io.ReadCloser, error) { return io.NopCloser(s.Stdin), nil })
	case in.IsTopic():
		return s.copyInTopic(ctx, in, to, bar)
	case !in.Info.Mode().IsRegular():
		return s.copyStream(ctx, in.Name, to, func() (io.ReadCloser, error) { return os.Open(in.Name) })
	}
	file, err := s.search.Open(in.Name)
	if err != nil {
		return err
	}
	defer file.Close()
	return s.upload(ctx, to, bar.Reader(file))
}

// copyStream keeps a copy of a pipe for the later jobs of a sequence, which would find it empty.
func (s *submission) copyStream(ctx context.Context, name, to string, open func() (io.ReadCloser, error)) error {
	if s.holder == nil {
		return s.uploadStream(ctx, to, open)
	}
	kept := layout.Stream(s.holder.id, name)
	_, err := s.fs.Stat(ctx, kept)
	if errors.Is(err, fs.ErrNotExist) {
		err = s.uploadStream(ctx, kept, open)
	}
	if err != nil {
		return err
	}
	return s.fs.Snapshot(ctx, kept, to)
}

// uploadStream returns when ctx ends, even if a pipe or terminal blocks the open or a read.
func (s *submission) uploadStream(ctx context.Context, to string, open func() (io.ReadCloser, error)) error {
	r, w := io.Pipe()
	defer r.Close()
	defer context.AfterFunc(ctx, func() { w.CloseWithError(ctx.Err()) })()
	go func() {
		stream, err := open()
		if err == nil {
			defer stream.Close()
			_, err = io.Copy(w, stream)
		}
		w.CloseWithError(err)
	}()
	return s.upload(ctx, to, r)
}

func (s *submission) upload(ctx context.Context, to string, r io.Reader, opts ...gfs.CreateOption) error {
	w, err := s.fs.Create(ctx, to, opts...)
	if err != nil {
		return err
	}
	defer w.Abort()
	if _, err := w.ReadFrom(r); err != nil {
		return err
	}
	return w.Close()
}

func (s *submission) uploadProgram(ctx context.Context) error {
	path := s.programPath
	if _, err := s.fs.Stat(ctx, path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	status, err := s.fs.Status(ctx)
	if err != nil {
		return err
	}
	live := 0
	for _, server := range status.Chunkservers {
		if server.Live {
			live++
		}
	}
	file, err := executable.Open()
	if err != nil {
		return err
	}
	defer file.Close()
	err = s.upload(ctx, path, file, gfs.Replication(max(status.Replication, min(live/2, maxProgramReplicas))))
	if err != nil && !errors.Is(err, fs.ErrExist) { // another client's copy is as good
		return fmt.Errorf("cannot upload this program: %w", err)
	}
	return nil
}

// copyInTopic makes one file of the segments of a local copy.
func (s *submission) copyInTopic(ctx context.Context, in search.Input, to string, bar *progress.Bar) error {
	w, err := s.fs.Create(ctx, to)
	if err != nil {
		return err
	}
	defer w.Abort()
	for _, segment := range in.Segments {
		if _, err := s.appendFound(w, segment.Name, bar); err != nil {
			return err
		}
	}
	return w.Close()
}
