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

	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// maxLooks bounds how often a commit or a compaction may get in the way of a run.
const maxLooks = 20

// lasts reports whether the run's output is one that many runs write.
func lasts(opts mapreduce.Options) bool {
	return (tracks(opts) || opts.Append || opts.ReplacePartitions) && search.InCluster(opts.Output)
}

func tracks(opts mapreduce.Options) bool { return opts.Incremental || opts.Cumulative }

// A record is all that is known of the types of an output that many runs write. It is stored there as JSON.
// Every run starts from it, and commits only if it is still in place.
type record struct {
	Version int
	Format  string
	// Columns are those of all parts together.
	Columns value.Schema
	// Input has the fields that incremental or cumulative runs have used, which need not be columns.
	Input value.Schema
}

const recordVersion = 1

// earlier is what earlier runs have left in an output.
type earlier struct {
	record
	file          []byte // the record as it is stored
	id            uint64 // of that file
	hasRows       bool
	hasCheckpoint bool
	// fruitless is what runs have read without writing a row. It has no say in the types.
	fruitless *pb.Checkpoint
}

func (f Format) lookAtOutput(ctx context.Context, opts mapreduce.Options) (e earlier, _ error) {
	if !lasts(opts) || opts.Overwrite {
		return e, nil
	}
	client, err := gfs.Connect(ctx, opts.Cluster)
	if err != nil {
		return e, err
	}
	defer client.Close()
	for range maxLooks {
		e, err = f.readOutput(ctx, client, search.ClusterPath(opts.Output), opts.Cumulative)
		if !errors.Is(err, gfs.ErrChanged) {
			break
		}
	}
	if err == nil || errors.Is(err, fs.ErrNotExist) || errors.Is(err, gfs.ErrNotDir) { // the job makes it, or says what is wrong
		return e, nil
	}
	return e, search.PathError("output", opts.Output, err)
}

// readOutput takes the record first, so a commit that gets in between makes the job's guard fail.
func (f Format) readOutput(ctx context.Context, client *gfs.Client, output string, cumulative bool) (e earlier, err error) {
	if e.file, e.id, err = destination.ReadColumns(ctx, client, output); err != nil {
		return e, err
	}
	shape, err := destination.ShapeOf(ctx, client, output)
	if err != nil {
		return e, err
	}
	e.hasRows, e.hasCheckpoint = shape.Part != nil, shape.HasCheckpoint
	if e.hasCheckpoint && !e.hasRows {
		stored, err := checkpoint.Load(ctx, client, output)
		if err != nil {
			return e, err
		}
		e.fruitless = stored.Checkpoint
	}
	switch {
	case e.hasRows && (shape.HasState != cumulative || !cumulative && !f.mayBeOf(shape.Part)): // the job refuses it
	case e.id != 0:
		err = e.decode(output)
		if err == nil && e.hasRows && !cumulative && e.Format != f.Name {
			err = fault.Errorf(fault.Invalid, "its parts are %s, but the job writes %s; choose another directory", e.Format, f.Name)
		}
	case e.hasRows && cumulative:
		err = checkStillWithout(ctx, client, output)
	case e.hasRows:
		e.Columns, err = f.columnsOfParts(ctx, client, output)
	}
	return e, err
}

// checkStillWithout refuses a state whose types are not known, unless they have just been committed.
func checkStillWithout(ctx context.Context, client *gfs.Client, output string) error {
	if _, err := client.Stat(ctx, destination.ColumnsFile(output)); err == nil {
		return gfs.ErrChanged
	}
	return checkpoint.Mismatch("by another job, or it has lost its file .columns")
}

// mayBeOf allows for a plain run's parts, which have no extension.
func (f Format) mayBeOf(part *gfs.FileInfo) bool {
	extension := format.Extension(part.Name())
	return extension == "" || extension == "."+f.Name
}

func (e *earlier) decode(output string) error {
	err := json.Unmarshal(e.file, &e.record)
	switch name := destination.ColumnsFile(output); {
	case e.Version > recordVersion:
		return fault.Errorf(fault.Invalid, "gfs:%s is of version %d, which needs a newer gfs", name, e.Version)
	case err != nil || e.Version < 1:
		return fault.Errorf(fault.Invalid, "gfs:%s is damaged; remove it, and the columns are taken from the parts", name)
	}
	return nil
}

// columnsOfParts is for a table that has no record yet, since a plain run or another job has made it.
func (f Format) columnsOfParts(ctx context.Context, client *gfs.Client, output string) (columns value.Schema, _ error) {
	parts, err := destination.PartOfEachJob(ctx, client, output)
	if err != nil {
		return nil, err
	}
	for _, part := range parts {
		own, err := f.columnsOf(ctx, client, part)
		if errors.Is(err, fs.ErrNotExist) {
			return nil, gfs.ErrChanged
		} else if err != nil {
			return nil, fmt.Errorf("gfs:%s cannot be read as %s: %w", part.Path(), f.Name, err)
		}
		columns = mergedFields(columns, own, keepNumbers)
	}
	return columns, nil
}

func (f Format) columnsOf(ctx context.Context, client *gfs.Client, part *gfs.FileInfo) (value.Schema, error) {
	file, err := client.Open(ctx, part.Path())
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return f.sink().SchemaOf(format.RandomAccess(format.FileOf(file, part.Size())))
}
