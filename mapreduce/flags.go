package mapreduce

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/timetext"
)

// AddFlags adds the flags of the Options from Output to ReportFile. It is for programs
// with a command line of their own, and never adds another; see [Options.AddAllFlags].
func (o *Options) AddFlags(flags *pflag.FlagSet) {
	o.TaskMemory = cmp.Or(o.TaskMemory, defaultTaskMemory)
	o.TaskTimeout = cmp.Or(o.TaskTimeout, defaultTaskTimeout)
	flags.StringVarP(&o.Output, "output", "o", o.Output, "write to this local file or gfs: directory `PATH` (default: stdout)")
	flags.BoolVar(&o.Overwrite, "overwrite", o.Overwrite, "replace an existing output, if the job succeeds")
	flags.StringVar(&o.Compression, "compression", o.Compression, "compress the output with `NAME`: gzip, zstd or none (default: by a local output's extension)")
	flags.IntVar(&o.Reducers, "reducers", o.Reducers, "make `N` partitions (default: by the input's size)")
	flags.Var((*bytesize.Size)(&o.TaskMemory), "task-memory", "`SIZE` of each task's memory")
	flags.Var((*bytesize.Size)(&o.TaskMemoryLimit), "task-memory-limit", "`SIZE` of memory at which a task fails (default: 4 times --task-memory, plus 1GiB)")
	flags.Lookup("task-memory-limit").DefValue = ""
	flags.DurationVar(&o.TaskTimeout, "task-timeout", o.TaskTimeout, "fail a task that makes no progress for this `DURATION`")
	flags.Int64Var(&o.SkipBadRecords, "skip-bad-records", o.SkipBadRecords, "leave out, and list, up to `N` records that are malformed or make the map function fail")
	flags.BoolVar(&o.Detach, "detach", o.Detach, "print the job's ID and leave it running; needs a gfs: --output")
	flags.StringVar(&o.Encoding, "encoding", o.Encoding, "`NAME` of the input's character encoding (default: detected)")
	flags.StringVar(&o.ReportFile, "report", o.ReportFile, "write task counts and counters to `FILE`, as JSON")
	o.checkFlags(flags, "compression", "reducers", "task-memory", "task-timeout", "skip-bad-records", "encoding")
}

// AddAllFlags adds the flags that every job takes: those of [Options.AddFlags], and those for
// tables, incremental runs and further outputs. Call it after adding flags of your own. It
// leaves out any whose name is taken, so a program still works when a release adds one.
func (o *Options) AddAllFlags(flags *pflag.FlagSet) {
	all := pflag.NewFlagSet("", pflag.ContinueOnError)
	o.AddFlags(all)
	o.addTableFlags(all)
	all.VisitAll(func(flag *pflag.Flag) {
		if flag.Shorthand != "" && flags.ShorthandLookup(flag.Shorthand) != nil {
			flag.Shorthand = ""
		}
		if flags.Lookup(flag.Name) == nil {
			flags.AddFlag(flag)
		}
	})
}

func (o *Options) addTableFlags(flags *pflag.FlagSet) {
	flags.BoolVar(&o.Append, "append", o.Append, "add parts to an existing gfs: output")
	flags.BoolVar(&o.ReplacePartitions, "replace-partitions", o.ReplacePartitions, "replace the partitions of a gfs: output that this run writes, and keep the others")
	flags.BoolVar(&o.Incremental, "incremental", o.Incremental, "read only what earlier runs into this gfs: output have not, and add parts")
	flags.BoolVar(&o.Cumulative, "cumulative", o.Cumulative, "read only what is new, and leave the gfs: output that one run over all the input would give")
	flags.Var((*period)(&o.Every), "every", "repeat an incremental or cumulative run once in each `DURATION`, until it is stopped")
	flags.StringVar(&o.IfChanged, "if-changed", o.IfChanged, "`WHAT` to do with an input that has changed since it was read: skip it, or read it as new (default: fail)")
	flags.BoolVar(&o.SkipExpired, "skip-expired", o.SkipExpired, "go on, with a warning, if records of a topic have expired unread")
	flags.StringArrayVar(&o.Partitions, "partitions", o.Partitions, "read only the input's partitions that meet a `CONDITION` such as 'day>=2026-03-01'; may be repeated")
	flags.Func("side-output", "write the job's side output `NAME=PATH`", o.addSideOutput)
	flags.StringVar(&o.BadRecords, "bad-records", o.BadRecords, "put bad records aside, with their places and reasons, in this local file or gfs: directory `PATH`")
	flags.StringVar(&o.PartExtension, "part-extension", o.PartExtension, "end the names of parts in their format's extension, or with =`.EXT` in that")
	flags.Lookup("part-extension").NoOptDefVal = autoExtension
	flags.Lookup("every").DefValue, flags.Lookup("partitions").DefValue = "", ""
	o.checkFlags(flags, "every", "if-changed", "partitions", "part-extension")
}

func (o *Options) addSideOutput(arg string) error {
	name, path, _ := strings.Cut(arg, "=")
	if name == "" || path == "" {
		return errors.New("it must be NAME=PATH")
	}
	if _, taken := o.SideOutputs[name]; taken {
		return fmt.Errorf("the side output %q can have only one path", name)
	}
	if o.SideOutputs == nil {
		o.SideOutputs = map[string]string{}
	}
	o.SideOutputs[name] = path
	return nil
}

// checkFlags makes a bad setting an error of the command line.
func (o *Options) checkFlags(flags *pflag.FlagSet, names ...string) {
	for _, name := range names {
		flag := flags.Lookup(name)
		flag.Value = checkedValue{flag.Value, o.checkSettings}
	}
}

// A period is a duration that can be given in days too.
type period time.Duration

func (p *period) Set(text string) error {
	d, err := timetext.Duration(text)
	*p = period(d)
	return err
}

func (p *period) String() string { return timetext.Short(time.Duration(*p)) }
func (*period) Type() string     { return "duration" }

type checkedValue struct {
	pflag.Value
	check func() error
}

func (v checkedValue) Set(s string) error { return cmp.Or(v.Value.Set(s), v.check()) }
