// Package search finds the files and topics that a job's arguments stand for, on
// this machine and in the cluster. It changes nothing.
package search

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/fault"
)

const (
	// Scheme starts a path in the cluster.
	Scheme = "gfs:"
	// Stdio is the argument for standard input or output.
	Stdio = "-"
)

// ErrNoMatch is for a pattern.
var ErrNoMatch = errors.New("the pattern matches nothing")

// TooMany is the error for an input that has more files than a limit.
func TooMany(limit int) error {
	return fault.Errorf(fault.TooLarge, "the input has more than the limit of %d files", limit)
}

// InCluster reports whether a path starts with Scheme.
func InCluster(arg string) bool { return strings.HasPrefix(arg, Scheme) }

// ClusterPath takes the Scheme off a path that the file system has accepted.
func ClusterPath(arg string) string { return path.Clean(strings.TrimPrefix(arg, Scheme)) }

// LocalPath takes "file:" off a path, and keeps what is left from meaning stdin or the cluster.
func LocalPath(path string) string {
	rest, ok := strings.CutPrefix(path, "file:")
	switch {
	case !ok || rest == "":
		return path
	case rest == Stdio || InCluster(rest):
		return "./" + rest
	case strings.HasPrefix(rest, "///"):
		return rest[2:]
	}
	return rest
}

// PathError names the path as the user wrote it, and its role instead of a system call.
func PathError(role, name string, err error) error {
	return &fs.PathError{Op: role, Path: name, Err: Cause(err)}
}

// Cause takes the operation and the paths off an error.
func Cause(err error) error {
	if one, ok := errors.AsType[*fs.PathError](err); ok {
		return one.Err
	} else if two, ok := errors.AsType[*os.LinkError](err); ok {
		return two.Err
	}
	return err
}

// An Arg is a file, directory or pattern, and the join or side file that it is for, if any.
type Arg struct{ Path, Join, Side string }

// An Input is one file of a job, or a topic, which the job takes for one file.
type Input struct {
	Name       string      // a local path, a gfs: path or Stdio
	Info       fs.FileInfo // nil for Stdio
	Explicit   bool        // the user gave this very path
	Join, Side string      // of the argument that led to it
	Segments   []Input     // of a topic
}

// IsTopic is also true of a topic's copy.
func (in Input) IsTopic() bool { return in.Info != nil && in.Info.IsDir() }

// Stored describes an input in the cluster.
func (in Input) Stored() *gfs.FileInfo { return in.Info.(*gfs.FileInfo) }

// IsStream is true of stdin, a pipe or a device, which can be read only once.
func (in Input) IsStream() bool {
	return in.Info == nil || !in.Info.IsDir() && !in.Info.Mode().IsRegular()
}

// HasData is true of a stream, which cannot be known to be empty.
func (in Input) HasData() bool {
	return slices.ContainsFunc(in.Files(), func(file Input) bool { return file.IsStream() || file.Info.Size() > 0 })
}

// Files returns those that hold the input's bytes.
func (in Input) Files() []Input {
	if in.IsTopic() {
		return in.Segments
	}
	return []Input{in}
}

// A Search is used once: call Local, then Cluster if any argument is there, and then Settle.
type Search struct {
	// Limit bounds the files of an argument.
	Limit int
	// Prune, if set, says which files and directories to leave out unopened.
	Prune func(path string, isDir bool) bool
	// Needless, if set, says which of those the job would have made nothing of. The user is not told of them.
	Needless func(path string, isDir bool) bool
	// MayMatchNothing lets a pattern do so.
	MayMatchNothing bool

	args    []Arg
	found   [][]Input // for each argument
	inputs  []Input   // of them all, once settled
	omitted omissions
	pruned  string            // the first path that Prune left out
	doubts  map[string]string // warnings about what is read, by path

	seenLocally, seenInCluster sightings
}

// New returns a search that has found nothing yet.
func New(args []Arg, limit int) *Search {
	return &Search{Limit: limit, args: args, found: make([][]Input, len(args)), omitted: omissions{}, doubts: map[string]string{}}
}

// Found returns all that has been found so far.
func (s *Search) Found() []Input { return slices.Concat(s.found...) }

// expandAll finds the files of the arguments that are on the same side as the walker's tree.
func (w *walker) expandAll(inCluster bool) error {
	for i, arg := range w.args {
		if arg.Path == Stdio || InCluster(arg.Path) != inCluster {
			continue
		}
		files, err := w.expand(arg)
		if err != nil && (!w.MayMatchNothing || !errors.Is(err, ErrNoMatch)) {
			return err
		}
		w.found[i] = files
	}
	return nil
}

// Settle returns what the job reads, with its side files. client may be nil if no argument is in the cluster.
func (s *Search) Settle(ctx context.Context, client *gfs.Client) ([]Input, error) {
	for i, arg := range s.args {
		if arg.Side != "" && len(s.found[i]) != 1 {
			return nil, PathError("side file", arg.Path, fmt.Errorf("it must be one file, not %d", len(s.found[i])))
		}
		for _, in := range s.found[i] {
			in.Join, in.Side = arg.Join, arg.Side
			s.inputs = append(s.inputs, in)
		}
	}
	s.forgetWhatIsRead(ctx, client)
	s.dropLinks()
	return s.inputs, nil
}
