package table

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/internal/format/hive"
)

// keyParser reads the values in the names of directories, which no option of a file's applies to.
var keyParser = parser{Options: Options{Decimal: '.'}}

// In says which file the rows are from, so that its directories called key=value can give columns. It comes before Use.
//
// A directory gives a field with the tag `partition`, and a column without which the header would be refused. It gives
// no other: an optional column is empty if it is absent, and a short row with no header may have lost any of its cells.
func (d *Decoder[T]) In(file string) (err error) {
	dirs := hive.Directories(file)
	for i, c := range d.columns {
		named := slices.IndexFunc(dirs, func(dir hive.Directory) bool { return Fold(dir.Key) == Fold(c.name) })
		switch dir, found := hive.Find(file, c.key); {
		case c.key != "" && found:
			d.columns[i].directory = &dir
		case named >= 0 && !c.optional && !d.opts.NoHeader:
			d.columns[i].directory = &dirs[named]
		}
	}
	d.tagged, err = NewKeyFields[T](file)
	return err
}

// KeyFields fills the fields of a struct that have the tag `partition:"key"`.
type KeyFields[T any] struct{ fields []keyField }

type keyField struct {
	index []int
	value reflect.Value
	err   error // of a value that does not fit
}

// NewKeyFields returns nil if T, which may point to a struct, has no such field.
func NewKeyFields[T any](file string) (*KeyFields[T], error) {
	row := reflect.TypeFor[T]()
	if row.Kind() == reflect.Pointer {
		row = row.Elem()
	}
	if row.Kind() != reflect.Struct {
		return nil, nil
	}
	var fields []keyField
	for _, f := range reflect.VisibleFields(row) {
		tag, tagged := f.Tag.Lookup("partition")
		if !tagged {
			continue
		}
		key, option, _ := strings.Cut(tag, ",")
		_, behindPointer := reflect.Zero(row).FieldByIndexErr(f.Index)
		dir, found := hive.Find(file, key)
		switch {
		case !f.IsExported() || !isCell(f.Type, unmarshaler) || behindPointer != nil:
			return nil, fmt.Errorf("the field %s cannot take a partition's value; it must be exported, and of a type that a CSV cell can have", f.Name)
		case !found && option == "optional":
			continue
		case !found:
			return nil, fmt.Errorf("the field %s is for the partition key %q, which the file does not have; %s",
				f.Name, key, hive.DescribeKeys(hive.Directories(file)))
		}
		field := keyField{index: f.Index, value: reflect.New(f.Type).Elem()}
		if err := keyParser.setter(field.value, option == "optional")(dir.Text()); err != nil {
			field.err = fmt.Errorf("the value of the directory %q %w", dir.Name, err)
		}
		fields = append(fields, field)
	}
	if fields == nil {
		return nil, nil
	}
	return &KeyFields[T]{fields}, nil
}

// Fill sets the fields, whatever they held.
func (k *KeyFields[T]) Fill(record *T) error {
	row := reflect.Indirect(reflect.ValueOf(record).Elem())
	for _, f := range k.fields {
		if f.err != nil {
			return f.err
		}
		value := f.value
		if value.Kind() == reflect.Pointer && !value.IsNil() { // each record has its own
			value = reflect.New(value.Type().Elem())
			value.Elem().Set(f.value.Elem())
		}
		row.FieldByIndex(f.index).Set(value)
	}
	return nil
}
