package topic

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/gfs"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// A File is a [Copy], read as one file. Its offsets count the segments' padding,
// so a listing is enough to find any of them.
type File struct {
	ctx      context.Context
	client   *gfs.Client
	segments []*gfs.FileInfo
	starts   []int64 // of each segment, and then the size
}

var errUnpinned = errors.New("the topic's newest segment has expired or was moved while the job ran")

// Open lists a copy, which goes on in the topic's own open segment unless that is nil.
// A segment is open only while a section reads it.
func Open(ctx context.Context, client *gfs.Client, dir string, open *pb.PinnedFile) (*File, error) {
	segments, err := list(ctx, client, dir)
	if err != nil {
		return nil, err
	}
	starts := []int64{0}
	for i, segment := range segments {
		starts = append(starts, starts[i]+segment.Size())
	}
	if open != nil {
		info, err := client.Stat(ctx, open.Path)
		if errors.Is(err, fs.ErrNotExist) || err == nil && (info.ID() != open.Id || info.Size() < open.Length) {
			err = errUnpinned
		}
		if err != nil {
			return nil, err
		}
		segments, starts = append(segments, info), append(starts, starts[len(segments)]+open.Length)
	}
	return &File{ctx, client, segments, starts}, nil
}

// Size returns the bytes of all segments.
func (f *File) Size() int64 { return f.starts[len(f.segments)] }

// Close does nothing.
func (f *File) Close() error { return nil }

// index returns the segment that holds an offset within the file, which is never an empty one.
func (f *File) index(offset int64) int {
	after, _ := slices.BinarySearch(f.starts, offset+1)
	return after - 1
}

// SegmentAt returns the name and the start of the segment that holds an offset within the file.
func (f *File) SegmentAt(offset int64) (name string, start int64) {
	i := f.index(offset)
	return f.segments[i].Name(), f.starts[i]
}

// Chunks says where the bytes lie. The chunks adjoin, since their lengths count padding.
func (f *File) Chunks() ([]gfs.Chunk, error) {
	found := make([][]gfs.Chunk, len(f.segments))
	group, ctx := errgroup.WithContext(f.ctx)
	group.SetLimit(parallelCalls)
	for i, segment := range f.segments {
		group.Go(func() error {
			file, err := f.client.OpenInfo(ctx, segment)
			if err != nil {
				return err
			}
			defer file.Close()
			found[i], err = file.Chunks(ctx)
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	var chunks []gfs.Chunk
	for i, own := range found {
		chunks = append(chunks, cover(own, f.starts[i], f.starts[i+1])...)
	}
	return chunks, nil
}

// cover stretches a segment's chunks over the whole range that it has in the file.
func cover(chunks []gfs.Chunk, start, end int64) []gfs.Chunk {
	chunks = slices.DeleteFunc(chunks, func(chunk gfs.Chunk) bool { return chunk.Offset >= end-start }) // an open segment has grown
	if len(chunks) == 0 {
		chunks = []gfs.Chunk{{}}
	}
	for i := len(chunks) - 1; i > 0; i-- {
		chunks[i].Offset += start
		chunks[i].Length, end = end-chunks[i].Offset, chunks[i].Offset
	}
	chunks[0].Offset, chunks[0].Length = start, end-start
	return chunks
}

// Section reads a range of the file.
func (f *File) Section(offset, length int64) io.ReadCloser {
	return &section{File: f, offset: offset, end: min(offset+length, f.Size())}
}

type section struct {
	*File
	offset, end int64 // of what has yet to be opened
	segment     *gfs.File
	current     io.ReadCloser
}

func (s *section) Read(p []byte) (int, error) {
	if s.current == nil {
		if err := s.openNext(); err != nil {
			return 0, err
		}
	}
	n, err := s.current.Read(p)
	if errors.Is(err, io.EOF) {
		err = s.Close()
	}
	return n, err
}

func (s *section) openNext() (err error) {
	if s.offset >= s.end {
		return io.EOF
	}
	i := s.index(s.offset)
	s.segment, err = s.client.OpenInfo(s.ctx, s.segments[i])
	if err != nil {
		return err
	}
	length := min(s.end, s.starts[i+1]) - s.offset
	s.current = s.segment.Section(s.offset-s.starts[i], length)
	s.offset += length
	return nil
}

func (s *section) Close() error {
	if s.current == nil {
		return nil
	}
	current := s.current
	s.current = nil
	return errors.Join(current.Close(), s.segment.Close())
}
