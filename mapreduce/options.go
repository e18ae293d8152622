package mapreduce

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/format/compress"
	"github.com/gfskit/gfskit/internal/format/hive"
	"github.com/gfskit/gfskit/internal/format/text"
	"github.com/gfskit/gfskit/mapreduce/internal/bucket"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

const (
	defaultTaskMemory  = 256 * bytesize.MiB
	minTaskMemory      = 32 * bytesize.MiB
	defaultTaskTimeout = 10 * time.Minute
	minTaskTimeout     = time.Second
)

// Options say what a job reads and writes, and where it runs. Only Inputs is required.
//
// A path that starts with "gfs:" is in the cluster. Any other is local, and is
// copied in or out; "file:" before it is dropped.
type Options struct {
	// Inputs are files, directories or patterns; "-" is Stdin. A directory is read
	// recursively. What is found there or by a wildcard is left out if its name
	// starts with "_", "." or "~$".
	Inputs []string
	// Joins has the inputs of each of the job's [Join]s, by its name.
	Joins map[string][]string
	// SideFiles has the path of each file that tasks get from [Task.SideFile], by its name.
	SideFiles map[string]string
	// Output is a local file, or a directory in the cluster that gets a
	// part-NNNNN file for each partition, and _SUCCESS. Empty or "-" means Stdout.
	Output string
	// Overwrite lets a job that succeeds replace an existing Output. A directory in
	// the cluster keeps its mode, group, replication, retention and quota.
	Overwrite bool
	// Compression of the output is "gzip", "zstd" or "none". Parts in the cluster
	// then end in .gz or .zst. Empty chooses by those ends of a local Output.
	// If it is set, a format that is a [Compressor] applies it within its files instead.
	Compression string
	// Reducers is the number of partitions. Zero chooses it from the input's size.
	Reducers int
	// TaskMemory is the bytes within which each task sorts and collects its garbage.
	// The default is 256 MiB.
	TaskMemory int64
	// TaskMemoryLimit is the bytes of Go memory at which an attempt fails. The
	// default is four times TaskMemory, and 1 GiB more.
	TaskMemoryLimit int64
	// TaskTimeout fails an attempt that for so long has read no record, written
	// none and not called [Task.Count]. The default is 10 minutes.
	TaskTimeout time.Duration
	// SkipBadRecords is how many input records the job may leave out, because their
	// format finds them malformed or Map fails or panics on them. What the failed call
	// emitted is dropped, except in a [MapJob], which has written it. The [Report] lists them.
	SkipBadRecords int64
	// Detach makes [Run] return once the job has started, and print its ID to Stdout.
	// It needs an Output in the cluster.
	Detach bool
	// Encoding names the character encoding of text input. Empty detects it.
	Encoding string
	// ReportFile is a local file to which the Report is written, as JSON, also if the job fails.
	ReportFile string

	// Append adds parts to an Output in the cluster, which may exist.
	Append bool
	// ReplacePartitions replaces those of an Output in the cluster that the run writes, and keeps the others.
	ReplacePartitions bool
	// Incremental reads only what earlier runs into the Output have not, and adds parts: a topic's later
	// records, and new files. What has been read commits together with the outputs, so each record counts
	// once, whatever fails or runs at the same time. With nothing new, the run changes nothing.
	// All paths but those of SideFiles must be in the cluster. With Overwrite, it starts again.
	Incremental bool
	// Cumulative reads as Incremental does, and leaves the Output that one run over all
	// that input would give. It needs a [Job.Combine]; see also [Job.StateVersion].
	Cumulative bool
	// Every repeats an incremental or cumulative run until the context ends, which is then no error. A run that
	// takes longer delays the next. A failure is printed and the run is repeated, unless it is refused before
	// a job starts for a reason that waiting would not mend, such as an input that has changed.
	Every time.Duration
	// IfChanged says what to do with an input that has changed since a run read it: "skip"
	// leaves it out, and "read" takes it for a new one. Otherwise it is an error.
	IfChanged string
	// SkipExpired makes a warning of records that have expired unread, which are otherwise an error.
	SkipExpired bool
	// Partitions are conditions such as "day>=2026-03-01" on the directories called KEY=VALUE in the inputs.
	// Those that fail one are not even listed. The operators are =, !=, <, <=, > and >=, and several = for one key
	// choose any of their values. Numbers compare as numbers, unless the value is in quotes. A null meets only "KEY=".
	// A file of the Inputs that lacks a key is an error, and one of the Joins is read.
	Partitions []string
	// SideOutputs has the path of each of the job's side outputs, by its name. They are like Output.
	SideOutputs map[string]string
	// BadRecords is a path like Output, which gets the records that SkipBadRecords describes, each with
	// its place and reason. Any number may then be skipped, unless SkipBadRecords sets a limit.
	BadRecords string
	// PartExtension ends the names of the Output's parts, as ".tsv" does. "auto" is that of their
	// format, which by default only the parts that are not named part-NNNNN have.
	PartExtension string

	// Cluster says how to find the cluster. If there is none and all paths are
	// local, the job runs on a temporary one.
	Cluster gfs.Config

	// These default to the process's own. Stderr gets warnings, and progress bars if it is a terminal.
	Stdin          io.Reader
	Stdout, Stderr io.Writer

	ownFlags   []*pb.Flag // that [Main] has parsed
	inSequence bool
	planned    bool // the job is one of several of a planner, and may read only joins
	step       bool // the output is an intermediate result
}

func (o *Options) checkSettings() error {
	if o.Reducers < 0 || o.Reducers > bucket.Max {
		return fmt.Errorf("the number of reducers must be from 1 to %d", bucket.Max)
	}
	if o.TaskMemory < minTaskMemory {
		return fmt.Errorf("a task needs at least %s of memory", bytesize.Size(minTaskMemory))
	}
	if o.TaskTimeout < minTaskTimeout {
		return fmt.Errorf("a task's timeout must be at least %v", minTaskTimeout)
	}
	if o.SkipBadRecords < 0 {
		return errors.New("the number of bad records to skip cannot be negative")
	}
	if o.Compression != "" && o.Compression != "none" && compress.Suffix(o.Compression) == "" {
		return fmt.Errorf("unknown compression %q: use gzip, zstd or none", o.Compression)
	}
	for name := range o.SideFiles {
		if !filepath.IsLocal(name) || name != filepath.Base(name) || name == "." || !utf8.ValidString(name) {
			return fmt.Errorf("a side file cannot be named %q: use a plain file name", name)
		}
	}
	if o.Encoding != "" {
		if _, err := text.LookupEncoding(o.Encoding); err != nil {
			return err
		}
	}
	_, err := hive.ParseFilter(o.Partitions)
	return cmp.Or(err, o.checkModeSettings())
}

func (o *Options) complete() error {
	o.TaskMemory = cmp.Or(o.TaskMemory, defaultTaskMemory)
	o.TaskTimeout = cmp.Or(o.TaskTimeout, defaultTaskTimeout)
	if o.TaskMemoryLimit != 0 && o.TaskMemoryLimit < o.TaskMemory {
		return fmt.Errorf("--task-memory-limit must be at least --task-memory, which is %s", bytesize.Size(o.TaskMemory))
	}
	if o.Stdin == nil {
		o.Stdin = os.Stdin
	}
	if o.Stdout == nil {
		o.Stdout = os.Stdout
	}
	if o.Stderr == nil {
		o.Stderr = os.Stderr
	}
	if len(o.Inputs) == 0 && !o.planned {
		return errors.New("the job has no input")
	}
	return cmp.Or(o.checkSettings(), o.checkMode())
}

// memoryLimit leaves room for the largest records, and for garbage.
func (o *Options) memoryLimit() int64 {
	return cmp.Or(o.TaskMemoryLimit, 4*min(o.TaskMemory, 1<<60)+1<<30)
}

func (o *Options) checkDetach(program Program) error {
	_, isSequence := program.(*sequence)
	switch {
	case !o.Detach:
		return nil
	case isSequence || o.inSequence:
		return errors.New("--detach cannot work for a sequence of jobs, since this process starts each of them")
	case !strings.HasPrefix(o.Output, "gfs:"):
		return errors.New("--detach needs an output in the cluster, as in --output gfs:/PATH, since only this process can write to stdout or a local file")
	case len(o.localExtras()) > 0:
		return fmt.Errorf("--detach needs all outputs in the cluster, since only this process can write to %s", o.localExtras()[0])
	case o.ReportFile != "":
		return errors.New("--detach leaves nobody to write the report; use `gfs jobs wait ID --report FILE`")
	}
	return nil
}

// inherit gives the options of one job what is settled for the whole program.
func (o *Options) inherit(whole Options) {
	o.Cluster, o.ReportFile, o.ownFlags, o.inSequence = whole.Cluster, whole.ReportFile, whole.ownFlags, whole.inSequence
	if o.Stdin == nil {
		o.Stdin = whole.Stdin
	}
	if o.Stdout == nil {
		o.Stdout = whole.Stdout
	}
	if o.Stderr == nil {
		o.Stderr = whole.Stderr
	}
}

func (o *Options) checkJoins(names []string) error {
	for _, name := range slices.Sorted(maps.Keys(o.Joins)) {
		// In a sequence it may be another job's.
		if !o.inSequence && !slices.Contains(names, name) {
			return fmt.Errorf("the job has no join named %q; it has %s", name, cmp.Or(strings.Join(names, ", "), "none"))
		}
	}
	for _, name := range names {
		if len(o.Joins[name]) == 0 {
			return fmt.Errorf("the job needs an input for its join %q; give it with --join %s=PATH, or in Options.Joins", name, name)
		}
	}
	return nil
}
