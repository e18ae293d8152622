package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/app/dashboard"
	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/ram"
	"github.com/gfskit/gfskit/internal/wiring"
)

// anyLoopbackPort suits a daemon that others find through the master.
const anyLoopbackPort = "127.0.0.1:0"

// A daemon is a server that has started.
type daemon interface {
	Addr() string
	Done() <-chan struct{} // closed if it stops by itself
	Close() error          // also returns why it stopped by itself
}

// A head is a daemon with a master in it, whose HTTP port has the dashboard.
type head struct {
	daemon
	credentials string
	// welcome, if set, is given the dashboard, or "", before the daemon is said to be ready.
	welcome func(url string, guard *auth.Guard) error
}

// isDaemon reports whether a command runs through serve, by a flag that serve needs.
func isDaemon(cmd *cobra.Command) bool { return cmd.Flags().Lookup("rpc-log-size") != nil }

// memoryOf returns a daemon's --memory, or zero if it has none.
func memoryOf(cmd *cobra.Command) int64 {
	if flag := cmd.Flags().Lookup("memory"); flag != nil {
		return int64(*flag.Value.(*size))
	}
	return 0
}

// serve starts a daemon and runs it until a signal comes or it fails. Its one
// line on stdout says that it is ready, and ends with its address.
func serve(cmd *cobra.Command, role string, start func(context.Context, *slog.Logger, wiring.Set) (daemon, error)) error {
	process, err := newDiagnostics(cmd)
	if err != nil {
		return err
	}
	defer process.Close()
	ctx, logger := cmd.Context(), process.Logger()
	if figure := memoryOf(cmd); figure > 0 {
		defer ram.Limit(figure, logger)()
	}
	d, err := start(ctx, logger, wiring.Set{Observer: process.Observer(role)})
	if ctx.Err() != nil && errors.Is(err, context.Canceled) {
		return nil // being asked to stop is no failure, however early
	}
	if err != nil {
		return err
	}
	h, isHead := d.(head)
	if isHead && process.URL() != "" {
		site := dashboard.New(dashboard.Config{Guard: process.Guard(), Cluster: gfs.Config{Masters: []string{h.Addr()}, Credentials: h.credentials}, Logger: logger})
		defer site.Close()
		process.Mount(site)
	}
	if h.welcome != nil {
		if err := h.welcome(process.URL(), process.Guard()); err != nil {
			return errors.Join(err, d.Close())
		}
	}
	process.Started()
	fmt.Fprintln(cmd.OutOrStdout(), role, "is serving at", d.Addr())
	select {
	case <-ctx.Done():
		logger.Info("stopping", "cause", context.Cause(ctx))
	case <-d.Done():
	}
	process.Stopping()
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
	registerDiagnostics(flags, "")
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
