package query

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/format"
	"github.com/gfskit/gfskit/internal/format/value"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/internal/checkpoint"
	"github.com/gfskit/gfskit/mapreduce/internal/destination"
	"github.com/gfskit/gfskit/mapreduce/internal/search"
	"github.com/gfskit/gfskit/mapreduce/query/internal/expr"
	"github.com/gfskit/gfskit/mapreduce/query/internal/sink"
	"github.com/gfskit/gfskit/mapreduce/query/internal/source"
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
	table, err := sink.SchemaOf(format.RandomAccess(format.FileOf(file, shape.Part.Size())))
	if err != nil {
		return fmt.Errorf("the columns of gfs:%s cannot be read: %w", shape.Part.Path(), err)
	}
	return p.follow(table)
}

// follow gives each field that passes through to a column of the table that column's type, unless the user has
// named one. So it also adds the fields that this sample lacks. If all pass through, they get the table's order.
func (p *params) follow(table value.Schema) error {
	fixed := p.Format.sink().FixedScale()
	if fixed {
		p.Table = table
	}
	paths, err := p.passing(table)
	if err != nil {
		return err
	}
	given := p.Input
	for _, column := range table {
		if path := paths[column.Name]; path != nil {
			sampled, _ := p.Input.Find(path)
			p.Input = source.WithField(p.Input, path, kept(column.Type, sampled, fixed))
		}
	}
	for _, name := range p.Declared {
		path := given.Path(name)
		named, _ := given.Find(path)
		p.Input = source.WithField(p.Input, path, named)
	}
	if p.takesAll() {
		rank := func(f value.Field) uint { return uint(table.Index(f.Name)) } // new columns come last
		slices.SortStableFunc(p.Input, func(a, b value.Field) int { return cmp.Compare(rank(a), rank(b)) })
	}
	return nil
}

// passing returns the path of each field that is a column of the result, by the name of the column.
func (p *params) passing(table value.Schema) (map[string][]string, error) {
	l, err := p.layOut(table)
	if err != nil {
		return nil, err
	}
	paths := map[string][]string{}
	for _, it := range l.items[:l.shown] {
		if it.whole {
			paths[it.Name] = []string{it.Name}
			continue
		}
		// Without a schema any field is known. What is no field gives an error or no path.
		if e, err := expr.NewScope(nil).Compile(it.Text); err == nil && e.Path != nil {
			paths[it.Name] = e.Path
			if known := p.Input.Path(strings.Join(e.Path, ".")); known != nil {
				paths[it.Name] = known
			}
		}
	}
	return paths, nil
}

// kept returns the type for a field that has one in the table. A table of text has room for wider values too.
func kept(table, sampled value.Type, fixed bool) value.Type {
	both := value.Unify(table, sampled)
	if table.Kind == value.Null || !fixed && both.Kind != value.JSON {
		table = both
	}
	if sampled.Written != "" && value.Unify(table, sampled).Kind == table.Kind && table.Kind != value.Text {
		table.Written = sampled.Written
	}
	return table
}

// widened gives a column the table's type if that holds its values, as when this run's sum has no fractions.
func widened(columns, table value.Schema) value.Schema {
	columns = slices.Clone(columns)
	for i, column := range columns {
		old, found := table.Find([]string{column.Name})
		both := value.Unify(old, column.Type)
		if found && (column.Type.Kind == value.Null || old.Kind.IsNumber() && both.Kind == old.Kind && both.Scale == old.Scale) {
			columns[i].Type = old
		}
	}
	return columns
}
