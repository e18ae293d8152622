package compact

import (
	"context"
	"errors"
	"io/fs"
	"path"
	"strconv"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/mapreduce/internal/checkpoint"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// A merge changes the table in one transaction, on the condition that each source is still at
// its path. So of attempts and compactions that share a source only one commits, a partition
// that was replaced or removed stays so, and a job that adds parts is never in the way.
//
// A write does not change a file's ID, so no condition can rule one out. The sources are made final
// first, and compared with what was read. A later write then fails, and is not acknowledged.

var errGrowing = unfit("it is being written to")

func (m *merge) staged() string { return path.Join(m.stage, strconv.Itoa(m.group.Number)) }

// stat fails with errOvertaken unless the path still has the file.
func (m *merge) stat(ctx context.Context, name string, id uint64) (*gfs.FileInfo, error) {
	info, err := m.client.Stat(ctx, name)
	if errors.Is(err, fs.ErrNotExist) || err == nil && info.ID() != id {
		return nil, errOvertaken
	}
	return info, err
}

func (m *merge) findSources(ctx context.Context) error {
	for _, planned := range m.group.Sources {
		info, err := m.stat(ctx, planned.Path, planned.ID)
		switch {
		case err != nil:
			return err
		case sourceOf(info) != planned:
			m.left[planned.Path] = errGrowing.Error()
		default:
			m.sources = append(m.sources, info)
		}
	}
	return nil
}

func (m *merge) isOvertaken(ctx context.Context) bool {
	return errors.Is(m.checkUnchanged(ctx), errOvertaken)
}

// checkUnchanged leaves a source that has been written to since it was read.
func (m *merge) checkUnchanged(ctx context.Context) error {
	var again error
	for _, read := range m.sources {
		now, err := m.stat(ctx, read.Path(), read.ID())
		if err != nil {
			return err
		}
		if sourceOf(now) != sourceOf(read) {
			again = m.leave(read, errGrowing)
		}
	}
	return again
}

// freeze looks before it makes the sources final too, so that a busy writer is not stopped.
func (m *merge) freeze(ctx context.Context) error {
	if err := m.checkUnchanged(ctx); err != nil {
		return err
	}
	t := m.ifSourcesInPlace()
	for _, source := range m.sources {
		t.MakeFinal(source.Path())
	}
	err := m.client.Transact(ctx, t)
	if errors.Is(err, fs.ErrPermission) { // they have one owner and mode
		for _, source := range m.sources {
			err = m.leave(source, unfit("you may not write to it, and so cannot make it final"))
		}
	}
	if err != nil {
		return err
	}
	return m.checkUnchanged(ctx)
}

func (m *merge) ifSourcesInPlace() *gfs.Transaction {
	t := new(gfs.Transaction)
	for _, source := range m.sources {
		t.IfID(source.Path(), source.ID())
	}
	return t
}

// create starts the merged part, with the replication that the sources have. It inherits that if they seem to.
func (m *merge) create(ctx context.Context) (*gfs.Writer, error) {
	dir, err := m.client.Stat(ctx, path.Dir(m.part))
	if err != nil {
		return nil, err
	}
	if err := m.client.MkdirAll(ctx, m.stage); err != nil {
		return nil, err
	}
	if err := m.client.SetReplication(ctx, m.stage, dir.Replication()); err != nil {
		return nil, err
	}
	options := []gfs.CreateOption{gfs.Overwrite()}
	if own := m.sources[0].Replication(); own != dir.Replication() {
		options = append(options, gfs.Replication(own))
	}
	return m.client.Create(ctx, m.staged(), options...)
}

// swap puts the merged part and its lineage in the place of the sources.
func (m *merge) swap(ctx context.Context, lineage *pb.Lineage) error {
	first, stagedLineage := m.sources[0], layout.Lineage(m.staged())
	part, err := m.client.Stat(ctx, m.staged())
	if err != nil {
		return err
	}
	lineage.Identity = checkpoint.VersionOf(part).Identity
	if err := checkpoint.Write(ctx, m.client, stagedLineage, lineage); err != nil {
		return err
	}
	if user := m.client.User(); user.Admin && user.Name != first.Owner() {
		err := errors.Join(m.client.Chown(ctx, m.staged(), first.Owner(), ""), m.client.Chown(ctx, stagedLineage, first.Owner(), first.Group()))
		if err != nil {
			return err
		}
	}
	t := m.ifSourcesInPlace()
	t.IfAbsent(m.part)
	t.MakeFinal(m.staged()) // its lineage would not cover what is appended
	// By way of the first source's name, the part gets that one's mode and group.
	t.Supersede(m.staged(), first.Path())
	t.Rename(first.Path(), m.part)
	t.SetAttribute(m.part, layout.MergedAttribute, "1")
	t.Rename(stagedLineage, layout.Lineage(m.part))
	for _, source := range m.sources {
		if source != first {
			t.Remove(source.Path())
		}
		if layout.IsMerged(source) {
			t.Remove(layout.Lineage(source.Path()))
		}
	}
	return m.client.Transact(ctx, t)
}
