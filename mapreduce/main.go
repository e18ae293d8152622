package mapreduce

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/pflag"

	"github.com/gfskit/gfskit/internal/printable"
	"github.com/gfskit/gfskit/mapreduce/internal/search"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// Main is the whole of a command that runs the program, and does not return.
// Call it first thing in main, after declaring any flags of your own with
// package flag or pflag. Tasks run main up to here too, and then get the same
// values for those flags, so a job's functions can read them.
//
// The command takes inputs as its arguments, the flags of `gfs run`, and
// --join NAME=PATH and --side-file NAME=PATH. It
// exits with status 1 if the job fails and 2 if the command line is wrong.
func Main(program Program) {
	ServeTasks(program)
	name := filepath.Base(os.Args[0])
	exit := func(status int, err error) {
		fmt.Fprintf(os.Stderr, "%s: %s\n", name, printable.Text(err.Error()))
		os.Exit(status)
	}

	var opts Options
	flags := commandFlags(name, program, &opts)
	explain := addExplainFlag(flags, program)
	err := flags.ParseAll(os.Args[1:], func(f *pflag.Flag, value string) error {
		if ownFlag(f.Name) != nil {
			opts.ownFlags = append(opts.ownFlags, &pb.Flag{Name: f.Name, Value: []byte(value)})
		}
		return flags.Set(f.Name, value)
	})
	if errors.Is(err, pflag.ErrHelp) {
		os.Exit(0)
	}
	if err == nil && *explain {
		if err := program.(planner).Explain(os.Stdout); err != nil {
			exit(1, err)
		}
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

func commandFlags(name string, program Program, opts *Options) *pflag.FlagSet {
	flags := pflag.NewFlagSet(name, pflag.ContinueOnError)
	opts.AddFlags(flags)
	flags.StringSliceVar(&opts.Cluster.Masters, "master", nil, "`HOST:PORT` of the master (default: $GFS_MASTER, else the running 'gfs up')")
	flags.StringVar(&opts.Cluster.Credentials, "credentials", "", "`FILE` that says who you are (default: $GFS_CREDENTIALS)")
	flags.DurationVar(&opts.Cluster.Timeout, "timeout", time.Minute, "how long to retry without progress")
	flags.Func("join", "read `NAME=PATH` with the job's join of that name", opts.addJoin)
	flags.Func("side-file", "give every task the file `[NAME=]PATH`", opts.addSideFile)
	// One at a time, so that a flag with the name of one of ours panics instead of being ignored.
	pflag.CommandLine.VisitAll(flags.AddFlag)
	flag.VisitAll(func(f *flag.Flag) { flags.AddFlag(pflag.PFlagFromGoFlag(f)) })
	opts.AddAllFlags(flags) // those that came after the first release, which give way to the program's own
	flags.Usage = func() {
		fmt.Printf("Usage: %s INPUT...%s [flags]\n\nAn INPUT is a file, directory or pattern; gfs:/PATH is in the cluster, and - is stdin.\n\n%s",
			name, pathUsage(program), printable.FlagUsages(flags.FlagUsages()))
	}
	return flags
}

func pathUsage(program Program) (usage string) {
	for _, job := range jobsOf([]Program{program}) {
		if p, err := job.plan(); err == nil { // running it reports the error
			for _, name := range p.joins {
				usage += " --join " + name + "=PATH"
			}
			for _, side := range p.outputs[1:] {
				usage += " --side-output " + side.name + "=PATH"
			}
		}
	}
	return usage
}

func (o *Options) addJoin(arg string) error {
	name, path, _ := strings.Cut(arg, "=")
	if name == "" || path == "" {
		return errors.New("it must be NAME=PATH")
	}
	if o.Joins == nil {
		o.Joins = map[string][]string{}
	}
	o.Joins[name] = append(o.Joins[name], path)
	return nil
}

func (o *Options) addSideFile(arg string) error {
	name, path, named := strings.Cut(arg, "=")
	if !named || strings.Contains(name, "/") { // as in data/day=1/words
		name, path = filepath.Base(search.LocalPath(arg)), arg
	}
	if _, taken := o.SideFiles[name]; taken {
		return fmt.Errorf("two side files are named %q; rename one with NAME=PATH", name)
	}
	if o.SideFiles == nil {
		o.SideFiles = map[string]string{}
	}
	o.SideFiles[name] = path
	return o.checkSettings()
}

// ownFlag returns the set that has one of the program's own flags, or nil.
func ownFlag(name string) interface {
	Set(name, value string) error
} {
	switch {
	case pflag.Lookup(name) != nil:
		return pflag.CommandLine
	case flag.Lookup(name) != nil:
		return flag.CommandLine
	}
	return nil
}

// setOwnFlags repeats in a task's process what the command line did in the submitter's.
func setOwnFlags(flags []*pb.Flag) error {
	for _, f := range flags {
		set := ownFlag(f.Name)
		if set == nil {
			return Permanent(fmt.Errorf("the flag --%s must be declared before the first call of mapreduce.Main or ServeTasks", f.Name))
		}
		if err := set.Set(f.Name, string(f.Value)); err != nil {
			return fmt.Errorf("cannot set --%s on a worker: %w", f.Name, err)
		}
	}
	return nil
}
