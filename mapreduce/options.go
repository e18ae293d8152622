package mapreduce

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/pflag"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/mapreduce/internal/bucket"
	"github.com/gfskit/gfskit/mapreduce/internal/text"
)

const (
	defaultTaskMemory = 256 * bytesize.MiB
	minTaskMemory     = 32 * bytesize.MiB
)

// Options say what a job reads and writes, and where it runs. Only Inputs is required.
//
// A path that starts with "gfs:" is in the cluster. Any other is local, and is
// copied in or out.
type Options struct {
	// Inputs are files, directories or patterns; "-" is Stdin. A directory is read
	// recursively. What is found there or by a wildcard is left out if its name
	// starts with "_" or ".".
	Inputs []string
	// Output is a local file, or a directory in the cluster that gets a
	// part-NNNNN file for each partition, and _SUCCESS. Empty or "-" means Stdout.
	Output string
	// Overwrite lets a job that succeeds replace an existing Output.
	Overwrite bool
	// Reducers is the number of partitions. Zero chooses it from the input's size.
	Reducers int
	// TaskMemory is the bytes within which each task sorts and collects its garbage.
	// The default is 256 MiB.
	TaskMemory int64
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
}

// AddFlags adds the flags that every job takes. [Main] calls it; it is for
// programs with a command line of their own.
func (o *Options) AddFlags(flags *pflag.FlagSet) {
	o.TaskMemory = cmp.Or(o.TaskMemory, defaultTaskMemory)
	flags.StringVarP(&o.Output, "output", "o", o.Output, "write to this local file or gfs: directory `PATH` (default: stdout)")
	flags.BoolVar(&o.Overwrite, "overwrite", o.Overwrite, "replace an existing output, if the job succeeds")
	flags.IntVar(&o.Reducers, "reducers", o.Reducers, "make `N` partitions (default: by the input's size)")
	flags.Var((*bytesize.Size)(&o.TaskMemory), "task-memory", "`SIZE` of each task's memory")
	flags.StringVar(&o.Encoding, "encoding", o.Encoding, "`NAME` of the input's character encoding (default: detected)")
	flags.StringVar(&o.ReportFile, "report", o.ReportFile, "write task counts and counters to `FILE`, as JSON")
	for _, name := range []string{"reducers", "task-memory", "encoding"} {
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
	if o.Encoding != "" {
		_, err := text.LookupEncoding(o.Encoding)
		return err
	}
	return nil
}

func (o *Options) complete() error {
	o.TaskMemory = cmp.Or(o.TaskMemory, defaultTaskMemory)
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
