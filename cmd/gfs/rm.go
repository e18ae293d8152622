package main

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/recordio"
)

// removalBatch matches fit in one transaction, each with its condition.
const removalBatch = gfs.MaxTransactionItems / 2

// A removal is one run of 'gfs rm'.
type removal struct {
	recursive bool
	purge     bool

	client *gfs.Client
}

func newRmCommand(g *globals) *cobra.Command {
	var r removal
	cmd := &cobra.Command{
		Use:   "rm [-r] [--purge] PATH...",
		Short: "Move files or trees to the trash, or delete them for good",
		Example: `  gfs rm /logs/monday.log
  gfs rm -r --purge /scratch`,
		Args: operands("PATH..."),
		RunE: g.withClient(func(cmd *cobra.Command, client *gfs.Client, args []string) error {
			r.client = client
			for _, operand := range args {
				if err := r.operand(cmd, operand); err != nil {
					return advise(err, gfs.ErrNotEmpty, "add -r to remove a tree")
				}
			}
			return nil
		}),
	}
	cmd.Flags().BoolVarP(&r.recursive, "recursive", "r", false, "remove a directory and everything in it")
	cmd.Flags().BoolVar(&r.purge, "purge", false, "delete for good, not into the trash")
	return cmd
}

func (r *removal) operand(cmd *cobra.Command, operand string) error {
	ctx := cmd.Context()
	info, err := r.client.Stat(ctx, operand)
	if !isPattern(operand, err) {
		// A file can be removed even if Stat cannot learn its size.
		if err == nil && r.check(info) != nil {
			return r.check(info)
		}
		return r.remove(ctx, operand)
	}
	matches, err := matchesToChange(cmd, r.client, operand)
	if err != nil {
		return err
	}
	for _, match := range matches {
		if err := r.check(match); err != nil {
			return err
		}
	}
	return r.removeMatches(ctx, matches)
}

func (r *removal) check(info *gfs.FileInfo) error {
	if recordio.IsTopic(info) && !r.recursive {
		return refusal("rm", info.Path(), "is a topic; add -r to remove it, with its records and consumers")
	}
	if r.purge && !r.recursive && info.IsDir() {
		return refusal("rm", info.Path(), "is a directory; add -r to purge it")
	}
	return nil
}

func (r *removal) remove(ctx context.Context, name string) error {
	switch {
	case r.purge:
		return r.client.Purge(ctx, name)
	case r.recursive:
		return r.client.RemoveAll(ctx, name)
	}
	return r.client.Remove(ctx, name)
}

// removeMatches fails at a match whose path has passed to another file, and spares that.
func (r *removal) removeMatches(ctx context.Context, matches []*gfs.FileInfo) error {
	for batch := range slices.Chunk(matches, removalBatch) {
		err := r.client.Transact(ctx, r.transaction(batch))
		if errors.Is(err, gfs.ErrUnavailable) || ctx.Err() != nil {
			return cmp.Or(err, ctx.Err())
		}
		// One at a time needs no transactions, and shows which match is at fault.
		for i := 0; err != nil && i < len(batch); i++ {
			if err := r.client.CheckInPlace(ctx, batch[i]); err != nil {
				return err
			}
			if err := r.remove(ctx, batch[i].Path()); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *removal) transaction(matches []*gfs.FileInfo) *gfs.Transaction {
	t := new(gfs.Transaction)
	for _, match := range matches {
		t.IfID(match.Path(), match.ID())
		switch {
		case r.purge:
			t.Purge(match.Path())
		case r.recursive:
			t.RemoveAll(match.Path())
		default:
			t.Remove(match.Path())
		}
	}
	return t
}
