package arrowipc

import (
	"errors"
	"fmt"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/gfskit/gfskit/internal/printable"
)

// ErrSchema is what [Mismatch.Check] reports. As in Arrow, a field's metadata counts and the schema's does not.
var ErrSchema = errors.New("the schemas differ")

// A Mismatch compares schemas that were both decoded. The names say whose they are.
type Mismatch struct{ Got, Want string }

// Check returns an [ErrSchema] that names the first difference, if there is one.
func (m Mismatch) Check(got, want *arrow.Schema) error {
	if difference := m.fields("", got.Fields(), want.Fields()); difference != "" {
		return fmt.Errorf("%w: %s", ErrSchema, printable.Line(difference))
	}
	return nil
}

func (m Mismatch) fields(parent string, got, want []arrow.Field) string {
	for i := range max(len(got), len(want)) {
		switch {
		case i == len(got):
			return fmt.Sprintf("field %q is in %s but not in %s", parent+want[i].Name, m.Want, m.Got)
		case i == len(want):
			return fmt.Sprintf("field %q is in %s but not in %s", parent+got[i].Name, m.Got, m.Want)
		case got[i].Name != want[i].Name:
			return fmt.Sprintf("%s has field %q where %s has %q", m.Got, parent+got[i].Name, m.Want, parent+want[i].Name)
		}
		if difference := m.field(parent+got[i].Name, got[i], want[i]); difference != "" {
			return difference
		}
	}
	return ""
}

func (m Mismatch) field(path string, got, want arrow.Field) string {
	differ := func(got, want any) string {
		return fmt.Sprintf("field %q is %v in %s but %v in %s", path, got, m.Got, want, m.Want)
	}
	switch {
	case !arrow.TypeEqual(got.Type, want.Type, arrow.CheckMetadata()):
		// The innermost field says more than two long types, which omit nullability.
		if got.Type.ID() == want.Type.ID() {
			if difference := m.fields(path+".", innerFields(got.Type), innerFields(want.Type)); difference != "" {
				return difference
			}
		}
		return differ(got.Type, want.Type)
	case got.Nullable && !want.Nullable:
		return differ("nullable", "not nullable")
	case !got.Nullable && want.Nullable:
		return differ("not nullable", "nullable")
	case !got.Metadata.Equal(want.Metadata):
		return fmt.Sprintf("field %q has the metadata %v in %s but %v in %s", path, got.Metadata, m.Got, want.Metadata, m.Want)
	}
	return ""
}
