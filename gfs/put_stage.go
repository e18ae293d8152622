package gfs

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/fspath"
)

// stageTimeout bounds the work that is still done once the caller has given up.
const stageTimeout = 5 * time.Second

// staged runs put, which builds the files in a hidden directory, the stage, and
// then moves them to p.dir. The stage is in the anchor, so it inherits the same
// policies and counts against the same quotas.
//
// The stage has a keeper: a file that is begun under the same path just before
// it, and never committed. When the master discards a keeper because its writer
// fell silent, it removes the stage too.
func (p *treePut) staged(ctx context.Context, put func(ctx context.Context, tree *FileInfo) error) error {
	stage := fspath.Join(p.anchor.Path(), fspath.StagePrefix+rand.Text()[:12])
	keeper, err := p.client.Create(ctx, stage)
	if err != nil {
		return p.unstaged(err, stage)
	}
	tree, err := p.makeStage(ctx, stage)
	if err == nil {
		err = put(ctx, tree)
	}
	err = p.explain(ctx, p.unstaged(err, stage))

	cleaning, cancel := context.WithTimeout(context.WithoutCancel(ctx), stageTimeout)
	defer cancel()
	if left := p.removeStage(cleaning, stage, err); left != nil {
		keeper.finish()
		if err != nil {
			err = fmt.Errorf("%w; %s is left for the master to remove", err, stage)
		}
		return err
	}
	keeper.Abort()
	return err
}

// makeStage returns the directory in the stage that stands for p.dir.
func (p *treePut) makeStage(ctx context.Context, stage string) (*FileInfo, error) {
	if err := p.client.Mkdir(ctx, stage); err != nil {
		return nil, err
	}
	tree := fspath.Join(stage, fspath.StagedTree)
	if err := p.client.Mkdir(ctx, tree); err != nil {
		return nil, err
	}
	if p.merges { // the files may be bound for places that others cannot read
		if err := p.client.Chmod(ctx, stage, 0o700); err != nil {
			return nil, err
		}
	}
	return p.client.Stat(ctx, tree)
}

// mergeStage fills the stage a batch at a time, and then makes it appear by one transaction.
func (p *treePut) mergeStage(ctx context.Context, tree *FileInfo) error {
	if p.merges && p.mode != nil {
		if err := forEach(ctx, p.items, p.checkMode); err != nil {
			return err
		}
	}
	for rest := p.items; len(rest) > 0; {
		batch := nextBatch(tree.Path(), rest)
		if err := p.commitBatch(ctx, tree, tree.Path(), batch); err != nil {
			return err
		}
		rest = rest[len(batch):]
	}
	if err := p.checkEach(ctx, tree.Path()); err != nil {
		return err
	}

	var t Transaction
	t.IfID(p.anchor.Path(), p.anchor.ID())
	t.IfID(tree.Path(), tree.ID())
	mode := ReplaceFiles
	if !p.overwrite {
		// Merge itself refuses a file that has appeared meanwhile, but would join a directory.
		mode = ReplaceNothing
		dirs := slices.DeleteFunc(slices.Clone(p.tops), func(top *item) bool { return !top.isDir() })
		for _, dir := range dirs[:min(len(nextBatch(p.dir, dirs)), batchItems-2)] {
			t.IfAbsent(fspath.Join(p.dir, dir.Path))
		}
	}
	t.MkdirAll(p.dir)
	t.Merge(tree.Path(), p.dir, mode)
	err := p.client.Transact(ctx, &t)
	if errors.Is(err, ErrCondition) && !p.overwrite {
		if taken := forEach(ctx, p.tops, p.checkAbsent); taken != nil {
			return taken
		}
	}
	return pathError("put", p.dir, err)
}

// checkMode refuses a mode that the merge would undo, which could make a private file public.
func (p *treePut) checkMode(ctx context.Context, file *item) error {
	if file.isDir() {
		return nil
	}
	name := fspath.Join(p.dir, file.Path)
	old, err := p.client.stat(ctx, name, 0)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err == nil && !old.IsDir() && old.Mode() != *p.mode:
		err = fault.Errorf(fault.Invalid, "with so many files, one that is replaced keeps its mode; change that first")
	}
	return pathError("put", name, err)
}

// renameStage is mergeStage without transactions, for names that are all new.
func (p *treePut) renameStage(ctx context.Context, tree *FileInfo) error {
	if err := p.createEach(ctx, tree.Path()); err != nil {
		return err
	}
	if err := p.client.CheckInPlace(ctx, p.anchor); err != nil {
		return err
	}
	if err := p.client.MkdirAll(ctx, p.dir); err != nil {
		return err
	}
	err := forEach(ctx, p.tops, func(ctx context.Context, top *item) error {
		name := fspath.Join(p.dir, top.Path)
		return pathError("put", name, errors.Unwrap(p.client.Rename(ctx, fspath.Join(tree.Path(), top.Path), name)))
	})
	if err != nil || len(p.tops) == 1 {
		return err
	}
	return p.checkEach(ctx, p.dir) // it may have been replaced between two renames
}

// removeStage also follows a stage that has gone elsewhere with a directory above it.
func (p *treePut) removeStage(ctx context.Context, stage string, outcome error) error {
	err := p.client.Purge(ctx, stage)
	if err != nil && !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, ErrNotDir) {
		return err
	}
	if !errors.Is(outcome, ErrChanged) {
		return nil
	}
	for _, root := range []string{"/", fspath.Trash} {
		for found, err := range p.client.Glob(ctx, fspath.Join(root, "**/"+path.Base(stage))) {
			if err == nil {
				err = p.client.Purge(ctx, found.Path())
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// unstaged turns an error about the stage, or a path in it, into one about the destination.
func (p *treePut) unstaged(err error, stage string) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok && strings.HasPrefix(e.Path, stage) {
		rest, _ := fspath.Below(fspath.Join(stage, fspath.StagedTree), e.Path)
		return pathError("put", path.Join(p.dir, strings.TrimPrefix(rest, stage)), e.Err)
	}
	return err
}
