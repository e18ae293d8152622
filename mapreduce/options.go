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

	"github.com/spf13/pflag"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/format/compress"
	"github.com/gfskit/gfskit/internal/format/text"
	"github.com/gfskit/gfskit/mapreduce/internal/bucket"
	"github.com/gfskit/gfskit/mapreduce/internal/submit"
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
	// ReportFile is a local file to which the Report is written, as JSON.
	ReportFile string

	// Cluster says how to find the cluster. If there is none and all paths are
	// local, the job runs on a temporary one.
	Cluster gfs.Config

	// These default to the process's own. Stderr gets warnings, and progress bars if it is a terminal.
	Stdin          io.Reader
	Stdout, Stderr io.Writer

	ownFlags   []*pb.Flag // that [Main] has parsed
	inSequence bool
}

// AddFlags adds the flags that every job takes. [Main] calls it; it is for
// programs with a command line of their own.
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
	for _, name := range []string{"compression", "reducers", "task-memory", "task-timeout", "skip-bad-records", "encoding"} {
		flag := flags.Lookup(name)
		flag.Value = checkedValue{flag.Value, o.checkSettings}
	}
}

// A checkedValue makes a bad setting an error of the command line.
type checkedValue struct {
	pflag.Value
	check func() error
}

func (v checkedValue) Set(s string) error { return cmp.Or(v.Value.Set(s), v.check()) }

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
		_, err := text.LookupEncoding(o.Encoding)
		return err
	}
	return nil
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
	if len(o.Inputs) == 0 {
		return errors.New("the job has no input")
	}
	return o.checkSettings()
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
	case o.ReportFile != "":
		return errors.New("--detach leaves nobody to write the report; use `gfs jobs wait ID --report FILE`")
	}
	return nil
}

// localPath takes "file:" off a path, and keeps what is left from meaning stdin or the cluster.
func localPath(path string) string {
	rest, ok := strings.CutPrefix(path, "file:")
	switch {
	case !ok || rest == "":
		return path
	case rest == "-" || strings.HasPrefix(rest, "gfs:"):
		return "./" + rest
	case strings.HasPrefix(rest, "///"):
		return rest[2:]
	}
	return rest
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

// request has the inputs of the given joins, and nothing of a job's code.
func (o *Options) request(joins []string) submit.Request {
	req := submit.Request{
		SideFiles: map[string]string{}, Output: localPath(o.Output), Overwrite: o.Overwrite, Report: o.ReportFile,
		Cluster: o.Cluster, Stdin: o.Stdin, Stdout: o.Stdout, Stderr: o.Stderr,
	}
	if o.Compression == "" && !strings.HasPrefix(o.Output, "gfs:") {
		req.Compression = compress.Named(o.Output)
	} else if o.Compression != "none" {
		req.Compression = o.Compression
	}
	for name, path := range o.SideFiles {
		req.SideFiles[name] = localPath(path)
	}
	for _, path := range o.Inputs {
		req.Inputs = append(req.Inputs, submit.Arg{Path: localPath(path)})
	}
	for _, name := range joins {
		for _, path := range o.Joins[name] {
			req.Inputs = append(req.Inputs, submit.Arg{Path: localPath(path), Join: name})
		}
	}
	return req
}
