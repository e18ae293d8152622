package topic

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/gfs"
)

const (
	// parallelCalls to the master share its log's syncs.
	parallelCalls = 16
	// maxTries bounds how often the newest segment may expire between a listing and its snapshot.
	maxTries = 5
)

var errDisplaced = fmt.Errorf("%w: the topic or a segment was moved or replaced while it was copied; run the job again", gfs.ErrChanged)

// Copy makes a new directory of what a topic holds at one moment, less the
// segments that expire before their turn.
//
// One snapshot of the whole topic would also copy the state of every producer and
// consumer. That grows with them, and any of them can close its own to the job's user.
func Copy(ctx context.Context, client *gfs.Client, topic *gfs.FileInfo, to string) error {
	if err := client.Mkdir(ctx, to); err != nil {
		return err
	}
	c := copier{client, topic, to}
	segments, err := c.copyNewest(ctx)
	if err != nil {
		return err
	}
	gone, err := c.copyOlder(ctx, segments[:len(segments)-1])
	if err != nil {
		return err
	}
	return c.finish(ctx, segments, gone)
}

type copier struct {
	client *gfs.Client
	topic  *gfs.FileInfo
	to     string
}

func (c copier) copy(ctx context.Context, segment *gfs.FileInfo) error {
	err := c.client.Snapshot(ctx, segment.Path(), path.Join(c.to, segment.Name()))
	if link, ok := errors.AsType[*os.LinkError](err); ok {
		return fmt.Errorf("segment %s: %w", segment.Name(), link.Err)
	}
	return err
}

// copyNewest fixes the moment, since the other segments are final. It returns them all.
func (c copier) copyNewest(ctx context.Context) ([]*gfs.FileInfo, error) {
	for range maxTries {
		segments, err := list(ctx, c.client, c.topic.Path())
		if err != nil {
			return nil, err
		}
		// The topic may have rolled since that attribute was read, but never back.
		open := c.topic.Attributes()[gfs.OpenFileAttribute]
		if len(segments) == 0 || segments[len(segments)-1].Name() < open {
			return nil, errors.New("its newest segment is missing; to read those that are left, name each as an input")
		}
		err = c.copy(ctx, segments[len(segments)-1])
		if !errors.Is(err, fs.ErrNotExist) {
			return segments, err
		}
	}
	return nil, errDisplaced
}

// copyOlder starts with the oldest, to keep ahead of expiry. It says which segments were gone all the same.
func (c copier) copyOlder(ctx context.Context, segments []*gfs.FileInfo) (gone []bool, _ error) {
	gone = make([]bool, len(segments))
	group, copying := errgroup.WithContext(ctx)
	group.SetLimit(parallelCalls)
	for i, segment := range segments {
		group.Go(func() error {
			err := c.copy(copying, segment)
			gone[i] = errors.Is(err, fs.ErrNotExist)
			if gone[i] {
				return nil
			}
			return err
		})
	}
	return gone, group.Wait()
}

// finish makes the copy start after the last segment that was gone, so that it has no gap.
func (c copier) finish(ctx context.Context, segments []*gfs.FileInfo, gone []bool) error {
	expired := 0
	for i := range gone {
		if gone[i] {
			expired = i + 1
		}
	}
	for i, segment := range segments[:expired] {
		if gone[i] {
			continue
		}
		if err := c.client.Purge(ctx, path.Join(c.to, segment.Name())); err != nil {
			return err
		}
	}
	return c.check(ctx, segments[:expired], segments[expired:])
}

// check is needed since a snapshot goes by name, and a segment can be gone for other reasons than expiry.
func (c copier) check(ctx context.Context, expired, kept []*gfs.FileInfo) error {
	copies, err := list(ctx, c.client, c.to)
	if err != nil {
		return err
	}
	if !slices.EqualFunc(copies, kept, func(a, b *gfs.FileInfo) bool { return a.CreationID() == b.CreationID() }) {
		return errDisplaced
	}
	if len(expired) > 0 {
		held, err := list(ctx, c.client, c.topic.Path())
		if err != nil {
			return err
		}
		if len(held) > 0 && held[0].Name() <= expired[len(expired)-1].Name() {
			return errDisplaced
		}
	}
	now, err := c.client.Stat(ctx, c.topic.Path())
	if err != nil {
		return err
	}
	if now.ID() != c.topic.ID() {
		return errDisplaced
	}
	return CheckRun(names(kept))
}

func names(segments []*gfs.FileInfo) []string {
	names := make([]string, len(segments))
	for i, segment := range segments {
		names[i] = segment.Name()
	}
	return names
}

// list returns the segments of a topic or of a copy, oldest first.
func list(ctx context.Context, client *gfs.Client, dir string) (segments []*gfs.FileInfo, _ error) {
	for entry, err := range client.List(ctx, dir) {
		if err != nil {
			return nil, err
		}
		if IsSegment(entry.Name()) {
			segments = append(segments, entry)
		}
	}
	return segments, nil
}
