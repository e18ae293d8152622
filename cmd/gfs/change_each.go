package main

import (
	"context"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/gfs"
)

// parallelChanges is enough for the changes to share their fsyncs.
const parallelChanges = 32

// changeEach runs change on each path and, if recursive, on all below it.
func changeEach(cmd *cobra.Command, client *gfs.Client, paths []string, recursive bool, change func(context.Context, *gfs.FileInfo) error) error {
	ctx := cmd.Context()
	for _, path := range paths {
		info, err := client.Stat(ctx, path)
		if err == nil {
			err = change(ctx, info) // before it is listed, which the change may be what allows
		}
		if err == nil && recursive && info.IsDir() {
			err = changeBelow(cmd, client, info, change)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// changeBelow goes by paths, so it has reached all of dir only if that has stayed in place.
func changeBelow(cmd *cobra.Command, client *gfs.Client, dir *gfs.FileInfo, change func(context.Context, *gfs.FileInfo) error) error {
	ctx := cmd.Context()
	var subdirs []*gfs.FileInfo
	group, changing := errgroup.WithContext(ctx)
	group.SetLimit(parallelChanges)
	for info, err := range client.List(changing, dir.Path()) {
		if err != nil {
			group.Go(func() error { return err })
			break
		}
		if own, ok := spared(dir.Path(), info.Path()); ok {
			warnSpared(cmd, own)
			continue
		}
		group.Go(func() error { return change(changing, info) })
		if info.IsDir() {
			subdirs = append(subdirs, info)
		}
	}
	err := group.Wait()
	for i := 0; i < len(subdirs) && err == nil; i++ {
		err = changeBelow(cmd, client, subdirs[i], change)
	}
	if err != nil {
		return err
	}
	return client.CheckInPlace(ctx, dir)
}
