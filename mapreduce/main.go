package mapreduce

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"
	"time"

	"github.com/spf13/pflag"

	"github.com/gfskit/gfskit/internal/printable"
)

// Main is the whole of a command that runs the program, and does not return.
// Call it first thing in main, after declaring any flags of your own with
// package flag or pflag: tasks run main up to here too.
//
// The command takes inputs as its arguments, and the flags of `gfs run`. It
// exits with status 1 if the job fails and 2 if the command line is wrong.
func Main(program Program) {
	ServeTasks(program)
	name := filepath.Base(os.Args[0])
	exit := func(status int, err error) {
		fmt.Fprintf(os.Stderr, "%s: %s\n", name, printable.Text(err.Error()))
		os.Exit(status)
	}

	var opts Options
	flags := commandFlags(name, &opts)
	err := flags.Parse(os.Args[1:])
	if errors.Is(err, pflag.ErrHelp) {
		os.Exit(0)
	}
	if opts.Inputs = flags.Args(); err == nil && len(opts.Inputs) == 0 {
		err = errors.New("missing INPUT")
	}
	if err != nil {
		exit(2, fmt.Errorf("%w; see '%s --help'", err, name))
	}

	// The first signal cleans up and stops; a second one kills.
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) {
		signals = append(signals, syscall.SIGHUP)
	}
	ctx, restore := signal.NotifyContext(context.Background(), signals...)
	context.AfterFunc(ctx, restore)
	switch _, err := Run(ctx, program, opts); {
	case err != nil && ctx.Err() != nil:
		exit(1, errors.New("interrupted"))
	case err != nil:
		exit(1, err)
	}
	os.Exit(0)
}

func commandFlags(name string, opts *Options) *pflag.FlagSet {
	flags := pflag.NewFlagSet(name, pflag.ContinueOnError)
	opts.AddFlags(flags)
	flags.StringSliceVar(&opts.Cluster.Masters, "master", nil, "`HOST:PORT` of the master (default: $GFS_MASTER, else the running 'gfs up')")
	flags.StringVar(&opts.Cluster.Credentials, "credentials", "", "`FILE` that says who you are (default: $GFS_CREDENTIALS)")
	flags.DurationVar(&opts.Cluster.Timeout, "timeout", time.Minute, "how long to retry without progress")
	// One at a time, so that a flag with the name of one of ours panics instead of being ignored.
	pflag.CommandLine.VisitAll(flags.AddFlag)
	flag.VisitAll(func(f *flag.Flag) { flags.AddFlag(pflag.PFlagFromGoFlag(f)) })
	flags.Usage = func() {
		fmt.Printf("Usage: %s INPUT... [flags]\n\nAn INPUT is a file, directory or pattern; gfs:/PATH is in the cluster, and - is stdin.\n\n%s",
			name, flags.FlagUsages())
	}
	return flags
}
