package result

import (
	"context"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/badrecord"
	"github.com/gfskit/gfskit/internal/format"
	"github.com/gfskit/gfskit/mapreduce"
)

// Adds reports whether a run's parts join those of other runs.
func Adds(opts mapreduce.Options) bool { return opts.Append || opts.Incremental }

// HasAll reports whether the names of a job's inputs, or else of the files in
// them, say that their lines are in the format already. For a run that
// adds to a table only the former count, since the files change from run to run.
func (n Name) HasAll(ctx context.Context, opts mapreduce.Options) (bool, error) {
	if n == Text || n.Binary() {
		return false, nil
	}
	files := &inspector{ctx: ctx, cluster: opts.Cluster}
	defer files.close()
	all, err := n.namesAll(files, opts)
	if !all || n != JSONL || opts.Incremental {
		return all, err
	}
	// Bad records are kept as JSON Lines, and give the lines of any format.
	found, err := mapreduce.FindInputs(ctx, opts)
	if err != nil || len(found) == 0 {
		return true, err
	}
	first, err := files.detect(found[0])
	return first == nil || !badrecord.Is(first.Head), err
}

func (n Name) namesAll(files *inspector, opts mapreduce.Options) (bool, error) {
	named := func(input string) bool { return Of(input) == n }
	opts.Inputs = slices.DeleteFunc(slices.Clone(opts.Inputs), named)
	if Adds(opts) {
		return len(opts.Inputs) == 0, nil
	}
	found, err := mapreduce.FindInputs(files.ctx, opts)
	if err != nil {
		return false, err
	}
	for _, name := range slices.DeleteFunc(found, named) {
		if slices.Contains(opts.Inputs, name) { // a file that was named is never skipped
			return false, nil
		}
		// One that is empty, or of a kind that a job skips, gives no lines.
		input, err := files.detect(name)
		if input == nil || len(input.Head) > 0 && input.Kind.HasLines(true) {
			return false, err
		}
	}
	return true, nil
}

// An inspector looks at the heads of files, local or in the cluster.
type inspector struct {
	ctx     context.Context
	cluster gfs.Config
	client  *gfs.Client // nil until it is needed
}

type randomFile interface {
	fs.File
	io.ReaderAt
}

// detect returns an input that is closed. It returns none for what is no regular file, or cannot be read, and leaves that to the job.
func (i *inspector) detect(name string) (_ *format.Input, err error) {
	open := func() (randomFile, error) { return os.Open(name) }
	if strings.HasPrefix(name, "gfs:") {
		if i.client == nil {
			if i.client, err = gfs.Connect(i.ctx, i.cluster); err != nil {
				return nil, err
			}
		}
		open = func() (randomFile, error) { return i.client.Open(i.ctx, name) }
	} else if info, err := os.Stat(name); err != nil || !info.Mode().IsRegular() {
		open = func() (randomFile, error) { return nil, fs.ErrInvalid }
	}
	return detectOrNil(name, open), nil
}

func detectOrNil(name string, open func() (randomFile, error)) *format.Input {
	file, err := open()
	if err != nil {
		return nil
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return nil
	}
	input, err := format.Detect(format.FileOf(file, info.Size()), format.Hints{Name: name})
	if err != nil {
		return nil
	}
	return input
}

func (i *inspector) close() {
	if i.client != nil {
		i.client.Close()
	}
}
