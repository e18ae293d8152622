package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// anyLoopbackPort suits a daemon that others find through the master.
const anyLoopbackPort = "127.0.0.1:0"

// A daemon is a server that has started.
type daemon interface {
	Addr() string
	Done() <-chan struct{} // closed if it stops by itself
	Close() error          // also returns why it stopped by itself
}

// serve starts a daemon and runs it until a signal comes or it fails. Its one
// line on stdout says that it is ready, and ends with its address.
func serve(cmd *cobra.Command, role string, start func(context.Context, *slog.Logger) (daemon, error)) error {
	ctx := cmd.Context()
	logger := slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil))
	d, err := start(ctx, logger)
	if ctx.Err() != nil && errors.Is(err, context.Canceled) {
		return nil // being asked to stop is no failure, however early
	}
	if err != nil {
		return err
	}
	fmt.Fprintln(cmd.OutOrStdout(), role, "is serving at", d.Addr())
	select {
	case <-ctx.Done():
		logger.Info("stopping", "cause", context.Cause(ctx))
	case <-d.Done():
	}
	return d.Close()
}

// An endpoint is where a daemon listens, and whom it lets in.
type endpoint struct {
	listen, advertise string
	credentials       string
	insecure          bool
}

func (e *endpoint) register(flags *pflag.FlagSet, defaultListen string) {
	flags.StringVar(&e.listen, "listen", defaultListen, "`HOST:PORT` to listen on")
	flags.StringVar(&e.advertise, "advertise", "", "`HOST:PORT` at which others reach this daemon (default: where it listens)")
	flags.StringVar(&e.credentials, "credentials", "", "`FILE` with a server's certificate, such as server.pem from 'gfs credentials init'")
	flags.BoolVar(&e.insecure, "insecure", false, "allow an address other than loopback without TLS")
}

// A membership is which cluster a daemon joins, and where in it the daemon stands.
type membership struct {
	masters    []string
	host, rack string
}

func (m *membership) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringSliceVar(&m.masters, "master", nil, "`HOST:PORT` of a master, or several with commas (required)")
	flags.StringVar(&m.host, "host", "", "`NAME` of this machine, which locality compares (default: the host name)")
	flags.StringVar(&m.rack, "rack", "", "`NAME` of the group of machines that may fail with this one")
	requireFlag(cmd, "master")
}

func requireFlag(cmd *cobra.Command, name string) {
	if err := cmd.MarkFlagRequired(name); err != nil {
		panic(err) // no such flag
	}
}
