package sink

import (
	"errors"
	"io"
	"strings"

	"github.com/gfskit/gfskit/internal/format"
	"github.com/gfskit/gfskit/internal/format/arrowipc"
	"github.com/gfskit/gfskit/internal/format/parquet"
	"github.com/gfskit/gfskit/internal/format/rowarrow"
	"github.com/gfskit/gfskit/internal/format/rowtext"
	"github.com/gfskit/gfskit/internal/format/table"
	"github.com/gfskit/gfskit/internal/format/text"
	"github.com/gfskit/gfskit/internal/format/value"
)

// No more is read of a part that is text.
const sampleLines, sampleBytes = 100, 1 << 20

// SchemaOf returns the columns of a part in the format, which may be compressed if it is text.
//
// With those of Parquet or Arrow that this package wrote, [New] writes the very same types again. Those of
// JSON Lines are inferred from its first lines. CSV and TSV tell only their names, so the types are Null.
func (f Format) SchemaOf(part *io.SectionReader) (value.Schema, error) {
	switch f.Name {
	case Parquet:
		return parquetSchema(part)
	case Arrow:
		stored, err := arrowipc.FileSchema(part)
		if err != nil {
			return nil, err
		}
		return rowarrow.SchemaOf(stored), nil
	case JSONL:
		return jsonSchema(part)
	case CSV, TSV:
		return separatedSchema(f.Name, part)
	}
	return nil, nil
}

func parquetSchema(part *io.SectionReader) (value.Schema, error) {
	file, err := parquet.Open(part, part.Size())
	if err != nil {
		return nil, err
	}
	stored, err := file.Meanings(file.Schema(), true)
	if err != nil {
		return nil, err
	}
	return rowarrow.SchemaOf(stored), nil
}

func jsonSchema(part *io.SectionReader) (value.Schema, error) {
	var types rowtext.Inferrer
	_, err := firstLines(part, func(line string) bool {
		_ = types.AddJSON(line) // a line that is no object has no columns
		return true
	})
	return types.Schema(), err
}

func separatedSchema(name Name, part *io.SectionReader) (schema value.Schema, _ error) {
	dialect := table.Dialect{Separator: string(name.separator())}
	var lines, names []string
	input, err := firstLines(part, func(line string) bool {
		var flaw error
		lines = append(lines, strings.Clone(line))
		names, flaw = dialect.Cells(strings.Join(lines, "\n"))
		return flaw != nil // a name may have a line end
	})
	if err != nil {
		return nil, err
	}
	forSpreadsheet := strings.HasPrefix(string(input.Head), text.BOM)
	for _, name := range names {
		if forSpreadsheet {
			name, _ = table.Unguarded(name)
		}
		schema = append(schema, value.Field{Name: name})
	}
	return schema, nil
}

var errEnough = errors.New("no more lines are wanted")

// firstLines passes on lines while more returns true, up to the size of a sample.
func firstLines(part *io.SectionReader, more func(line string) bool) (*format.Input, error) {
	input, err := format.Detect(format.FileOf(part, part.Size()), format.Hints{})
	if err != nil {
		return nil, err
	}
	lines, size := 0, 0
	err = input.Lines(text.All, text.Options{}, func(line string, _ int64) error {
		lines, size = lines+1, size+len(line)
		if !more(line) || lines == sampleLines || size >= sampleBytes {
			return errEnough
		}
		return nil
	})
	if errors.Is(err, errEnough) {
		err = nil
	}
	return input, err
}
