package mrparquet

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/gfskit/gfskit/internal/format/hive"
	"github.com/gfskit/gfskit/internal/format/parquet"
	"github.com/gfskit/gfskit/internal/format/table"
)

// request asks for a struct's columns, and those of the conditions, by the names that one file has for them.
func (in rowInput[T]) request(stored *arrow.Schema, file string) (parquet.Request, error) {
	directories := in.directoryColumns(stored.Fields(), file)
	fields := append(stored.Fields(), directories...)
	schema := arrow.NewSchema(fields, nil)
	found, err := in.row.Decoder(schema)
	if err != nil {
		return parquet.Request{}, err
	}
	request := in.opts.request()
	for _, steps := range found.Columns {
		column := parquet.Column{Name: strings.Join(steps, ".")}
		if len(steps) > 1 && stored.HasField(column.Name) {
			return request, fmt.Errorf("the name %q is that of a column, and of a field within %q, so that field cannot be read", column.Name, steps[0])
		}
		if i := slices.IndexFunc(directories, func(f arrow.Field) bool { return f.Name == column.Name }); i >= 0 {
			column.Type = directories[i].Type
		}
		request.Columns = append(request.Columns, column)
	}
	request.Views = in.row.Views(schema)
	inFile := dottedNames(fields, "")
	names := slices.Compact(slices.Sorted(slices.Values(slices.AppendSeq(slices.Clone(inFile), maps.Keys(request.Views)))))
	for i := range request.Where {
		condition := &request.Where[i]
		name, known := findName(names, condition.Column)
		if known {
			condition.Column = name
		}
		field, isAbsent := findAbsent(found.Absent, condition.Column)
		if !isAbsent || slices.Contains(inFile, condition.Column) {
			continue
		}
		if !known {
			condition.Column = field
		}
		nulls := parquet.Column{Name: field, Type: arrow.Null, Optional: true}
		if !slices.Contains(request.Columns, nulls) {
			request.Columns = append(request.Columns, nulls)
		}
	}
	in.giveEmptyValues(&request, file, directories)
	return request, nil
}

// directoryColumns are those that directories called name=value add to a file's own.
func (in rowInput[T]) directoryColumns(stored []arrow.Field, file string) (added []arrow.Field) {
	for _, dir := range hive.Directories(file) {
		name := dir.Key
		same := func(f arrow.Field) bool { return table.Fold(f.Name) == table.Fold(name) }
		if !slices.ContainsFunc(stored, same) && !slices.ContainsFunc(added, same) {
			added = append(added, arrow.Field{Name: name, Type: in.row.TypeFor(name), Nullable: true})
		}
	}
	return added
}

// giveEmptyValues spells a null partition as an empty one where its field is a plain string. Hive's name stands for both.
// To conditions it is still a null, which meets only "is null".
func (in rowInput[T]) giveEmptyValues(request *parquet.Request, file string, columns []arrow.Field) {
	names := strings.SplitAfter(file, "/")
	for i, name := range names {
		dirs := hive.Directories(name)
		if len(dirs) != 1 || !dirs[0].IsNull() || !in.row.IsPlainString(dirs[0].Key) {
			continue
		}
		key := dirs[0].Key
		innermost, _ := hive.Find(file, key)
		isColumn := slices.ContainsFunc(columns, func(f arrow.Field) bool { return f.Name == key })
		leavesOut := func(c parquet.Condition) bool { return c.Column == key && c.Op != "is null" }
		if isColumn && innermost.IsNull() && !slices.ContainsFunc(request.Where, leavesOut) {
			names[i] = strings.TrimSuffix(name, hive.Null+"/") + "/"
			request.Where = slices.DeleteFunc(request.Where, func(c parquet.Condition) bool { return c.Column == key })
		}
	}
	request.Path = strings.Join(names, "")
}

// dottedNames lists fields, and those of the structs among them.
func dottedNames(fields []arrow.Field, prefix string) (names []string) {
	for _, f := range fields {
		names = append(names, prefix+f.Name)
		if t, ok := f.Type.(*arrow.StructType); ok {
			names = append(names, dottedNames(t.Fields(), prefix+f.Name+".")...)
		}
	}
	return names
}

// foldSteps keeps the dots, so that user.id is not taken for user_id.
func foldSteps(name string) string {
	steps := strings.Split(name, ".")
	for i, step := range steps {
		steps[i] = table.Fold(step)
	}
	return strings.Join(steps, ".")
}

// findName prefers the very name. Of several that are only like it, it chooses none.
func findName(names []string, name string) (string, bool) {
	if slices.Contains(names, name) {
		return name, true
	}
	folded := foldSteps(name)
	alike := slices.DeleteFunc(slices.Clone(names), func(other string) bool { return foldSteps(other) != folded })
	if len(alike) != 1 {
		return "", false
	}
	return alike[0], true
}

// findAbsent returns the optional field that a file lacks, and that a name is or lies in. Both are null in every row.
func findAbsent(absent [][]string, name string) (string, bool) {
	for _, steps := range absent {
		if field := strings.Join(steps, "."); strings.HasPrefix(foldSteps(name)+".", foldSteps(field)+".") {
			return field, true
		}
	}
	return "", false
}
