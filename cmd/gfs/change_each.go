package main

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"iter"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/gfs"
)

// parallelChanges is enough for the changes to share their fsyncs.
const parallelChanges = 32

// A changeFunc sets the mode or the owner of one file or directory.
type changeFunc func(context.Context, *gfs.FileInfo, topicPart) error

// A changer is one run of 'gfs chmod' or 'gfs chown'.
type changer struct {
	cmd       *cobra.Command
	client    *gfs.Client
	recursive bool
	change    changeFunc
	parts     topicParts
	warned    bool
}

// changeEach runs change on what each operand names and, if recursive, on all below it.
func changeEach(cmd *cobra.Command, client *gfs.Client, operands []string, recursive bool, change changeFunc) error {
	c := &changer{cmd: cmd, client: client, recursive: recursive, change: change, parts: topicParts{client, map[string]bool{}}}
	for _, operand := range operands {
		if err := c.all(operand, named(cmd.Context(), client, operand)); err != nil {
			return err
		}
	}
	return nil
}

// all changes entries, and only then lists the directories among them, which the change may be what allows.
func (c *changer) all(operand string, entries iter.Seq2[*gfs.FileInfo, error]) error {
	var dirs []*gfs.FileInfo
	group, ctx := errgroup.WithContext(c.cmd.Context())
	group.SetLimit(parallelChanges)
	for info, err := range entries {
		var part topicPart
		if err == nil {
			part, err = c.parts.of(ctx, info)
		}
		if err != nil || ctx.Err() != nil {
			group.Go(func() error { return cmp.Or(err, ctx.Err()) })
			break
		}
		if c.spares(operand, info, part) {
			continue
		}
		group.Go(func() error { return c.one(ctx, info, part) })
		if c.recursive && info.IsDir() {
			dirs = append(dirs, info)
		}
	}
	err := group.Wait()
	for i := 0; i < len(dirs) && err == nil; i++ {
		err = c.below(operand, dirs[i])
	}
	return err
}

// spares reports whether an entry is left alone, as some are unless the operand spells out their name.
func (c *changer) spares(operand string, info *gfs.FileInfo, part topicPart) bool {
	own, ok := spared(operand, info.Path())
	if ok && !c.warned {
		warnSpared(c.cmd, own)
		c.warned = true
	}
	// Each consumer belongs to whoever runs it, and anyone who may read the topic may add one.
	return ok || part == consumerState && !slices.Contains(strings.Split(operand, "/"), consumersDir)
}

// below goes by paths, so it has reached all of dir only if that has stayed in place.
func (c *changer) below(operand string, dir *gfs.FileInfo) error {
	ctx := c.cmd.Context()
	if err := c.all(operand, c.client.List(ctx, dir.Path())); err != nil {
		return err
	}
	return c.client.CheckInPlace(ctx, dir)
}

func (c *changer) one(ctx context.Context, info *gfs.FileInfo, part topicPart) error {
	if part != segment {
		return c.change(ctx, info, part)
	}
	// A segment takes its mode and owner from the one before. So if this one was open when it was
	// listed, those that have started since may have the old ones. Those that start later do not.
	for pending := []*gfs.FileInfo{info}; len(pending) > 0; {
		next := pending[0]
		pending = pending[1:]
		err := c.change(ctx, next, segment)
		if errors.Is(err, fs.ErrNotExist) {
			err = checkExpired(ctx, c.client, next)
		}
		if err == nil && !next.Final() {
			pending, err = segmentsAfter(ctx, c.client, next)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
