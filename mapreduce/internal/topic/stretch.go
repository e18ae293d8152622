package topic

import (
	"context"
	"slices"

	"github.com/gfskit/gfskit/gfs"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
	"github.com/gfskit/gfskit/recordio"
)

// CopyBacklog is [Copy] for a stretch of a topic, and says in input how to read that.
//
// A snapshot of the open segment would make the next append copy its last chunk. So
// that one is pinned instead: it only grows, and its ID and a length fix its bytes.
func CopyBacklog(ctx context.Context, client *gfs.Client, topic *gfs.FileInfo, backlog *recordio.Backlog, input *pb.InputFile) error {
	segments, err := list(ctx, client, topic.Path())
	if err != nil {
		return err
	}
	segments = slices.DeleteFunc(segments, func(s *gfs.FileInfo) bool { return s.Name() < backlog.First || s.Name() > backlog.Last })
	if len(segments) == 0 || segments[0].Name() != backlog.First || segments[len(segments)-1].Name() != backlog.Last {
		return errDisplaced
	}
	if err := CheckRun(names(segments)); err != nil {
		return err
	}
	length := backlog.End - backlog.Start
	for _, segment := range segments[:len(segments)-1] {
		length += segment.Size()
	}
	input.Resumes, input.Extents = true, []*pb.Extent{{Offset: backlog.Start, Length: length}}
	if last := segments[len(segments)-1]; !last.Final() {
		input.OpenSegment = &pb.PinnedFile{Path: last.Path(), Id: last.ID(), Length: backlog.End}
		segments = segments[:len(segments)-1]
	}

	if err := client.Mkdir(ctx, input.Path); err != nil {
		return err
	}
	c := copier{client, topic, input.Path}
	gone, err := c.copyOlder(ctx, segments)
	if err != nil {
		return err
	}
	if slices.Contains(gone, true) {
		return errDisplaced
	}
	return c.check(ctx, nil, segments)
}
