package query

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/format"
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
		if opts.Cumulative {
			err = p.followState(ctx, client, output)
		} else {
			err = p.followTable(ctx, client, output)
		}
		if !errors.Is(err, gfs.ErrChanged) {
			break
		}
	}
	if err == nil || errors.Is(err, fs.ErrNotExist) || errors.Is(err, gfs.ErrNotDir) { // the job makes it, or says what is wrong
		return nil
	}
	return search.PathError("output", opts.Output, err)
}

// followState takes the input's types from the parameters that a cumulative state has stored.
func (p *params) followState(ctx context.Context, client *gfs.Client, output string) error {
	last, err := checkpoint.Load(ctx, client, output)
	if recipe := last.GetRecipe(); err != nil || recipe.GetProgramName() != programName {
		return err
	}
	var first params
	if err := json.Unmarshal(last.Recipe.Params, &first); err != nil {
		return fmt.Errorf("the parameters of its state cannot be read: %w", err)
	}
	following := *p
	following.Input = first.Input
	if _, err := compile(following); err == nil { // otherwise the question has changed, and the job says how
		*p = following
	}
	return nil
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
