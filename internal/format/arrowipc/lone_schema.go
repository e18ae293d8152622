package arrowipc

import (
	"bytes"
	"errors"
	"io"

	"github.com/apache/arrow/go/v15/arrow"
)

// DecodeSchema returns the schema that a stream starts with. Parquet files keep one in their metadata.
func DecodeSchema(stream []byte) (*arrow.Schema, error) {
	m, err := fileSource(bytes.NewReader(stream), 0, int64(len(stream))).next()
	if err != nil {
		return nil, err
	}
	if m.kind != kindSchema {
		return nil, errors.New("its first message is not a schema")
	}
	s, err := parseSchema(m.header)
	if err != nil {
		return nil, err
	}
	return s.Schema, nil
}

// FileSchema returns the schema in the footer of an IPC file, even of one without batches.
func FileSchema(file *io.SectionReader) (*arrow.Schema, error) {
	f, err := readFooter(file)
	if err != nil {
		return nil, permanent(err)
	}
	s, err := parseSchema(f.schema)
	if err != nil {
		return nil, permanent(err)
	}
	return s.Schema, nil
}
