package query

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/format"
	"github.com/gfskit/gfskit/internal/format/value"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/internal/checkpoint"
	"github.com/gfskit/gfskit/mapreduce/internal/destination"
	"github.com/gfskit/gfskit/mapreduce/internal/search"
)

// maxLooks bounds how often a commit or a compaction may get in the way of a look at the output.
const maxLooks = 20

// continues reports whether a run goes on from what the output has.
func continues(opts mapreduce.Options) bool {
	return (opts.Incremental || opts.Cumulative || opts.Append || opts.ReplacePartitions) && !opts.Overwrite
}

// followEarlierRuns keeps the types that earlier runs into the output had, which another sample could give otherwise.
func (p *params) followEarlierRuns(ctx context.Context, opts mapreduce.Options) error {
	if !continues(opts) || !search.InCluster(opts.Output) {
		return nil
	}
	client, err := gfs.Connect(ctx, opts.Cluster)
	if err != nil {
		return err
	}
	defer client.Close()
	output := search.ClusterPath(opts.Output)
	for range maxLooks {
		err = p.followOutput(ctx, client, output, opts)
		if !errors.Is(err, gfs.ErrChanged) {
			break
		}
	}
	if err == nil || errors.Is(err, fs.ErrNotExist) || errors.Is(err, gfs.ErrNotDir) { // the job makes it, or says what is wrong
		return nil
	}
	return search.PathError("output", opts.Output, err)
}

func (p *params) followOutput(ctx context.Context, client *gfs.Client, output string, opts mapreduce.Options) (err error) {
	var last value.Schema
	if opts.Incremental || opts.Cumulative { // any other run may well have another input
		if last, err = lastInput(ctx, client, output); err != nil {
			return err
		}
	}
	if opts.Cumulative {
		following := *p
		following.Input = last
		if _, err := compile(following); err == nil && last != nil { // otherwise the question has changed, and the job says how
			*p = following
		}
		return nil
	}
	asStruct := func(fields value.Schema) value.Type { return value.Type{Kind: value.Struct, Fields: fields} }
	p.retype(merged(asStruct(last), asStruct(p.Input), p.Format.sink().FixedScale()).Fields)
	return p.followTable(ctx, client, output)
}

// notes are what a run leaves in the output's checkpoint, as JSON.
type notes struct {
	Version int
	Input   value.Schema
}

const notesVersion = 1

// CheckpointNotes is called by the runner.
func (p params) CheckpointNotes() []byte {
	encoded, _ := json.Marshal(notes{notesVersion, p.Input}) // as the parameters were
	return encoded
}

// lastInput returns the types with which the last run into an output has read its input, or nil.
func lastInput(ctx context.Context, client *gfs.Client, output string) (value.Schema, error) {
	stored, err := checkpoint.Load(ctx, client, output)
	if err != nil || stored.GetJobName() != programName || len(stored.Notes) == 0 {
		return nil, err
	}
	var last notes
	err = json.Unmarshal(stored.Notes, &last)
	if last.Version > notesVersion {
		return nil, fault.Errorf(fault.Invalid, "its checkpoint has the types of select in version %d, which needs a newer gfs", last.Version)
	} else if err != nil {
		return nil, checkpoint.Damaged(stored.Dir.Path(), "the types in it cannot be read")
	}
	return last.Input, nil
}

// followTable takes the types from the part that the job will compare its own with.
func (p *params) followTable(ctx context.Context, client *gfs.Client, output string) error {
	shape, err := destination.ShapeOf(ctx, client, output)
	if err != nil || shape.Part == nil || format.Extension(shape.Part.Name()) != "."+p.Format.Name {
		return err
	}
	file, err := client.Open(ctx, shape.Part.Path())
	if errors.Is(err, fs.ErrNotExist) {
		return gfs.ErrChanged
	} else if err != nil {
		return err
	}
	defer file.Close()
	table, err := p.Format.sink().SchemaOf(format.RandomAccess(format.FileOf(file, shape.Part.Size())))
	if err != nil {
		return fmt.Errorf("the columns of gfs:%s cannot be read: %w", shape.Part.Path(), err)
	}
	return p.follow(table)
}
