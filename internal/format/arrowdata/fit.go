package arrowdata

import (
	"fmt"

	"github.com/apache/arrow/go/v15/arrow"
)

// SameTypes refuses a column that has one type in an old part of a table, and another in those that
// a job is to add. A column, or a field of a struct, may be in only one of them.
func SameTypes(old, now *arrow.Schema) error {
	return sameTypes("", arrow.StructOf(old.Fields()...), arrow.StructOf(now.Fields()...))
}

func sameTypes(column string, old, now arrow.DataType) error {
	oldNested, nested := old.(arrow.NestedType)
	if !nested || old.ID() != now.ID() {
		if !arrow.TypeEqual(old, now) {
			return fmt.Errorf("the column %s has the type %v there, and the job writes %v", column[1:], old, now)
		}
		return nil
	}
	for _, field := range now.(arrow.NestedType).Fields() {
		for _, oldField := range oldNested.Fields() {
			if oldField.Name != field.Name {
				continue
			}
			if err := sameTypes(column+"."+field.Name, oldField.Type, field.Type); err != nil {
				return err
			}
		}
	}
	return nil
}
