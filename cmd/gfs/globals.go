package main

import (
	"context"
	"fmt"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/localio"
	"github.com/gfskit/gfskit/internal/progress"
)

const defaultTimeout = time.Minute

// globals are the flags of every command that is a client of a cluster.
type globals struct {
	masters     []string // empty: left to the client, which reads GFS_MASTER and GFS_DATA
	credentials string   // empty: left to the client, which reads GFS_CREDENTIALS
	timeout     time.Duration
	stale       bool
}

func (g *globals) register(flags *pflag.FlagSet) {
	flags.StringSliceVar(&g.masters, "master", nil,
		"`HOST:PORT` of a master, or several with commas (default: $GFS_MASTER, else the running 'gfs up')")
	flags.StringVar(&g.credentials, "credentials", "",
		"`FILE` that says who you are (default: $GFS_CREDENTIALS)")
	durationVar(flags, &g.timeout, "timeout", defaultTimeout, "how long to retry without progress")
}

// reader adds --stale to a command that can do its work without a leader.
func (g *globals) reader(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().BoolVar(&g.stale, "stale", false, "read possibly stale metadata from any master when the leader does not answer")
	return cmd
}

func (g *globals) clientConfig() gfs.Config {
	return gfs.Config{Masters: g.masters, Credentials: g.credentials, Timeout: g.timeout, StaleReads: g.stale}
}

// connect can be interrupted even while it reads the credentials from a pipe.
func (g *globals) connect(ctx context.Context) (*gfs.Client, error) {
	return localio.Await(ctx, func() (*gfs.Client, error) { return gfs.Connect(ctx, g.clientConfig()) })
}

// withClient makes a command's RunE from a function that needs a connection.
func (g *globals) withClient(run func(cmd *cobra.Command, client *gfs.Client, args []string) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		unstallStdout(cmd)
		waiting := time.AfterFunc(2*time.Second, func() {
			if progress.IsTerminal(cmd.ErrOrStderr()) {
				fmt.Fprintf(cmd.ErrOrStderr(), "gfs: waiting for a master, for up to %v (--timeout)\n", g.timeout)
			}
		})
		client, err := g.connect(cmd.Context())
		waiting.Stop()
		if err != nil {
			return err
		}
		defer client.Close()
		return run(cmd, client, args)
	}
}
