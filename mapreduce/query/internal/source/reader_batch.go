package source

import (
	"fmt"
	"slices"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/gfskit/gfskit/internal/format/arrowipc"
	"github.com/gfskit/gfskit/internal/format/parquet"
	"github.com/gfskit/gfskit/internal/format/rowarrow"
	"github.com/gfskit/gfskit/internal/format/rowtext"
	"github.com/gfskit/gfskit/internal/format/value"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/internal/rowgroups"
)

// An arrayField says where a place in the row gets its value in a batch.
type arrayField struct {
	place   int
	reader  *rowarrow.Reader
	convert converter // nil if the file has the table's type
	steps   []int     // into the structs of the column
}

// batch reads one of Arrow's, and keeps a bad row as a stream of its own.
func (r *reader) batch(batch arrow.Record) error {
	var current int64
	excerpt := func() ([]byte, error) {
		stream, _, err := arrowipc.Encode(batch.NewSlice(current, current+1), arrowipc.MaxRecordBytes)
		return stream, err
	}
	own := rowarrow.SchemaOf(batch.Schema())
	if err := r.checkTwins(own); err != nil {
		return err
	}
	return r.eachRow(batch, own, func(i int, cause error) error {
		current = int64(i)
		r.split.KeepAs(excerpt)
		return r.pass(cause)
	})
}

// checkTwins refuses a file with two columns of one name if both are wanted, since a name finds only the first.
func (r *reader) checkTwins(own value.Schema) error {
	for column, f := range own {
		if (r.All || r.shown) && own.Index(f.Name) != column {
			return mapreduce.Permanent(fmt.Errorf("it has two columns named %.200q; to read the first, name the --columns of a select", f.Name))
		}
	}
	return nil
}

// noColumn is asked for when only the number of rows matters, since a request without columns is for all.
var noColumn = parquet.Column{Name: "\x00", Type: arrow.Null, Optional: true}

func parquetSchema(file *parquet.File, of *arrow.Schema) (value.Schema, error) {
	meant, err := file.Meanings(of, true)
	if err != nil { // Arrow's schema in the metadata cannot be read, so durations stay integers
		meant, err = file.Meanings(of, false)
	}
	if err != nil {
		return nil, err
	}
	return rowarrow.SchemaOf(meant), nil
}

func (r *reader) parquet(file *parquet.File) error {
	stored, err := parquetSchema(file, file.Schema())
	if err == nil {
		err = r.checkTwins(stored)
	}
	if err != nil {
		return err
	}
	kept := rowgroups.NewKeeper(r.split.task, r.split.Split)
	defer kept.Close()
	request := parquet.Request{Columns: r.parquetColumns(stored), Where: r.parquetConditions(stored), AtBatch: kept.AtBatch}
	var own value.Schema // the batches of a file have one schema
	return rowgroups.Read(r.split.task, r.split.Split, file, request, func(batch arrow.Record) (err error) {
		if own == nil {
			own, err = parquetSchema(file, batch.Schema())
		}
		if err != nil {
			return err
		}
		return r.eachRow(batch, own, func(i int, cause error) error {
			if err := r.finish(cause); err != nil {
				return kept.Bad(i, err)
			}
			kept.Choose(i, 1)
			return r.yield(r.row)
		})
	})
}

// parquetColumns asks for each field that is needed, or else for the nearest one above it that can be named.
func (r *reader) parquetColumns(stored value.Schema) (columns []parquet.Column) {
	for _, path := range r.own {
		for len(path) > 0 && !canName(stored, path) {
			path = path[:len(path)-1]
		}
		if len(path) > 0 {
			columns = append(columns, parquet.Column{Name: strings.Join(path, ".")})
		}
	}
	for _, f := range stored {
		if r.All && r.Schema.Index(f.Name) < 0 {
			columns = append(columns, parquet.Column{Name: f.Name})
		}
	}
	if columns == nil {
		return []parquet.Column{noColumn}
	}
	return columns
}

// canName reports whether a file has a field, and a name with dots can mean no other.
func canName(stored value.Schema, path []string) bool {
	hasDot := func(name string) bool { return strings.Contains(name, ".") }
	return slices.Equal(stored.Path(strings.Join(path, ".")), path) && (len(path) == 1 || !slices.ContainsFunc(path, hasDot))
}

// eachRow fills the row from each of a batch, whose schema is own, and tells done why that failed, if it did.
func (r *reader) eachRow(batch arrow.Record, own value.Schema, done func(i int, cause error) error) error {
	fields, err := r.arrayFields(batch, own)
	if err != nil {
		return mapreduce.Permanent(err)
	}
	var unknown []int
	for column, f := range own {
		if r.All && r.Schema.Index(f.Name) < 0 && batch.Column(column).NullN() < int(batch.NumRows()) {
			unknown = append(unknown, column)
		}
	}
	clear(r.row)
	for i := range int(batch.NumRows()) {
		cause := r.fill(fields, i)
		for _, column := range unknown {
			if batch.Column(column).IsValid(i) {
				cause = rowtext.Unknown([]string{own[column].Name}, own[column].Type)
			}
		}
		if err := done(i, cause); err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) arrayFields(batch arrow.Record, own value.Schema) (fields []arrayField, _ error) {
	for place, path := range r.own {
		if path == nil || own.Index(path[0]) < 0 {
			continue
		}
		column := own.Index(path[0])
		from := value.Field{Name: path[0], Type: narrow(own[column].Type, path[1:])}
		to := narrow(r.Schema[r.Schema.Index(path[0])].Type, path[1:])
		reader, err := rowarrow.NewReader(batch.Column(column), from)
		if err != nil {
			return nil, err
		}
		fields = append(fields, arrayField{place, reader, r.converter(path[:1], from.Type, to), make([]int, len(path)-1)})
	}
	return fields, nil
}

// narrow leaves each struct on a path only the member that the path goes on to, if it has that.
func narrow(t value.Type, path []string) value.Type {
	if len(path) == 0 || t.Kind != value.Struct {
		return t
	}
	narrowed := value.Type{Kind: value.Struct}
	if i := value.Schema(t.Fields).Index(path[0]); i >= 0 {
		narrowed.Fields = []value.Field{{Name: path[0], Type: narrow(t.Fields[i].Type, path[1:])}}
	}
	return narrowed
}

func (r *reader) fill(fields []arrayField, i int) error {
	for _, f := range fields {
		v, err := f.reader.Value(i)
		if err == nil {
			v, err = f.convert.apply(v)
		}
		if err != nil {
			return err
		}
		r.row[f.place] = descend(v, f.steps)
	}
	return nil
}
