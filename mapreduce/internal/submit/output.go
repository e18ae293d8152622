package submit

import (
	"io"
	"iter"
	"slices"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/format/compress"
	"github.com/gfskit/gfskit/mapreduce/internal/checkpoint"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	"github.com/gfskit/gfskit/mapreduce/internal/search"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// A Mode says how a run goes on from what its outputs hold.
type Mode struct {
	Overwrite, Append, ReplacePartitions bool
	Incremental, Cumulative              bool
	checkpoint.Policy
}

// Tracks reports whether the run keeps a checkpoint.
func (m Mode) Tracks() bool { return m.Incremental || m.Cumulative }

// continues reports whether the run may find its outputs there, and keep some of what they hold.
func (m Mode) continues() bool { return m.Tracks() || m.Append || m.ReplacePartitions }

// A ConcatFunc makes one file of several parts.
type ConcatFunc func(w io.Writer, parts iter.Seq2[*io.SectionReader, error]) error

// An Output is the main output of a job, a side output, or the place for its bad records.
type Output struct {
	Name string // as package layout has it
	Role string // what messages call it
	Path string
	// Keys are those of its partitions, the outermost first.
	Keys []string
	// Extension is its format's. Numbered parts get it only if Extended is set.
	Extension string
	Extended  bool
	// These are as in pb.Output, but a local file is compressed as it is copied out.
	Compression, FormatCompression string
	Concat                         ConcatFunc // nil if the parts' bytes, one after another, are a whole output
	// FitsBeside, if set, refuses a part with which those of this job could not be read as one table.
	FitsBeside func(part *io.SectionReader) error
	// Again says that an earlier job of the same sequence has written to it.
	Again bool
	// Keep makes an intermediate result of the bad records of a step. They have no Path.
	Keep bool

	keepAt string        // the directory, if it is an intermediate result
	sample *gfs.FileInfo // a part that it has, if the job adds to it
	stream bool          // it is a pipe or a device such as /dev/null
}

func (o *Output) inCluster() bool { return search.InCluster(o.Path) }

// toStdout takes /dev/stdout for what it stands for, since a file behind it must not be replaced.
func (o *Output) toStdout() bool {
	return o.keepAt == "" && (o.Path == "" || o.Path == search.Stdio || o.Path == "/dev/stdout")
}

// isLocal is true of a file, and of the directory that a partitioned output is.
func (o *Output) isLocal() bool { return o.Path != "" && !o.toStdout() && !o.inCluster() }

func (o *Output) isPartitioned() bool { return len(o.Keys) > 0 }

func (o *Output) failure(err error) error { return search.PathError(o.Role, o.Path, err) }

// committedAt is the directory that a job commits for the output.
func (o *Output) committedAt(job string) string {
	switch {
	case o.inCluster():
		return search.ClusterPath(o.Path)
	case o.keepAt != "":
		return o.keepAt
	case o.Name == layout.MainOutput:
		return layout.Result(job)
	}
	return layout.SideResult(job, o.Name)
}

func (r *Request) main() *Output { return &r.Outputs[0] }

// listsOutputs reports whether the job needs more than the first release's one directory of numbered parts.
func (r *Request) listsOutputs() bool {
	return r.continues() || len(r.Outputs) > 1 || r.main().isPartitioned() || r.main().Extended
}

// adds reports whether an output keeps all that it holds.
func (r *Request) adds(o *Output) bool { return o.Again || r.continues() && !r.Overwrite }

// DescribeOutputs fills in what the spec says of the outputs.
func (r *Request) DescribeOutputs(job string) {
	program := r.Spec.Program
	r.Spec.Output = r.main().committedAt(job)
	r.Spec.Overwrite = r.Overwrite // a local file too is spared if the tasks skip all of the input
	if !r.listsOutputs() {
		only := r.describe(r.main(), job)
		program.Compression, program.FormatCompression = only.Compression, only.FormatCompression
		return
	}
	program.PartPrefix, program.Cumulative = layout.PartPrefix(job, time.Now()), r.Cumulative
	for i := range r.Outputs {
		program.Outputs = append(program.Outputs, r.describe(&r.Outputs[i], job))
	}
}

func (r *Request) describe(o *Output, job string) *pb.Output {
	output := &pb.Output{
		Name: o.Name, Path: o.committedAt(job), Mode: r.modeOf(o), FormatCompression: o.FormatCompression,
		Numbered: o.Name == layout.MainOutput && !o.isPartitioned() && !r.continues(),
		OneFile:  !o.inCluster() && !o.isPartitioned(),
	}
	if !output.OneFile {
		output.Compression = o.Compression
	}
	if !output.Numbered || o.Extended {
		output.Suffix = o.Extension
	}
	output.Suffix += compress.Suffix(output.Compression)
	return output
}

func (r *Request) modeOf(o *Output) pb.Output_Mode {
	switch {
	case !o.inCluster():
		return pb.Output_MODE_UNSPECIFIED
	case r.Cumulative && o.Name == layout.MainOutput:
		return pb.Output_MODE_OVERWRITE
	case r.Cumulative && o.Name != layout.BadRecords:
		return pb.Output_MODE_BY_STAGE
	case r.ReplacePartitions && o.isPartitioned() && !o.Again:
		return pb.Output_MODE_REPLACE_PARTITIONS
	case r.adds(o):
		return pb.Output_MODE_APPEND
	case r.Overwrite:
		return pb.Output_MODE_OVERWRITE
	}
	return pb.Output_MODE_UNSPECIFIED
}

// needsCluster reports whether the job has a path in the cluster, apart from those that the caller holds itself.
func (r *Request) needsCluster(held func(path string) bool) bool {
	return slices.ContainsFunc(r.Outputs, func(o Output) bool { return o.inCluster() }) ||
		slices.ContainsFunc(r.args(), func(arg Arg) bool { return search.InCluster(arg.Path) && !held(arg.Path) })
}
