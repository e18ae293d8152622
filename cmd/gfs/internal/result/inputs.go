package result

import (
	"context"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/gfs"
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
	named := func(input string) bool { return Of(input) == n }
	opts.Inputs = slices.DeleteFunc(slices.Clone(opts.Inputs), named)
	if Adds(opts) {
		return len(opts.Inputs) == 0, nil
	}
	files, err := mapreduce.FindInputs(ctx, opts)
	if err != nil {
		return false, err
	}
	var client *gfs.Client
	for _, name := range slices.DeleteFunc(files, named) {
		if slices.Contains(opts.Inputs, name) { // a file that was named is never skipped
			return false, nil
		}
		open := func() (randomFile, error) { return os.Open(name) }
		if strings.HasPrefix(name, "gfs:") {
			if client == nil {
				if client, err = gfs.Connect(ctx, opts.Cluster); err != nil {
					return false, err
				}
				defer client.Close()
			}
			open = func() (randomFile, error) { return client.Open(ctx, name) }
		} else if info, err := os.Stat(name); err != nil || !info.Mode().IsRegular() {
			return false, nil
		}
		if !givesNoLines(name, open) {
			return false, nil
		}
	}
	return true, nil
}

type randomFile interface {
	fs.File
	io.ReaderAt
}

// givesNoLines reports whether a file is empty, or of a kind that a job skips. It leaves any error to the job.
func givesNoLines(name string, open func() (randomFile, error)) bool {
	file, err := open()
	if err != nil {
		return false
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return false
	}
	input, err := format.Detect(format.FileOf(file, info.Size()), format.Hints{Name: name})
	return err == nil && (len(input.Head) == 0 || !input.Kind.HasLines(true))
}
