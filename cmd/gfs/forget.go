package main

import (
	"context"
	"errors"
	"io/fs"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/jobclient"
)

func newForgetCommand(g *globals) *cobra.Command {
	return &cobra.Command{
		Use:   "forget ADDR",
		Short: "Drop a retired chunkserver or worker from status and metrics",
		Long: `Drop a dead or drained chunkserver, or a dead worker, from status and metrics.
No data is changed, and a server that comes back is listed again.`,
		Example: "  gfs forget 10.0.0.2:7701",
		Args:    operands("ADDR"),
		RunE: g.withClient(func(cmd *cobra.Command, client *gfs.Client, args []string) error {
			// An address may have passed from one kind of server to the other, so both are tried.
			asChunkserver := client.Forget(cmd.Context(), args[0])
			unknown := errors.Is(asChunkserver, fs.ErrNotExist)
			if asChunkserver != nil && !unknown && !errors.Is(asChunkserver, fs.ErrInvalid) {
				return asChunkserver
			}
			wasWorker, err := forgetWorker(cmd.Context(), g.clientConfig(), args[0])
			switch {
			case wasWorker || asChunkserver == nil:
				return nil
			case !unknown:
				return asChunkserver
			case err != nil:
				return &fs.PathError{Op: "forget", Path: args[0], Err: err}
			}
			return refusal("forget", args[0], "no chunkserver or worker has that address; 'gfs status' lists them")
		}),
	}
}

func forgetWorker(ctx context.Context, config gfs.Config, addr string) (known bool, err error) {
	jobs, err := jobclient.Dial(config.Masters, config.Credentials, config.Timeout, nil)
	if err != nil {
		return false, err
	}
	defer jobs.Close()
	return jobs.Forget(ctx, addr)
}
