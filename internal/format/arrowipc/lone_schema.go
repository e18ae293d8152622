package arrowipc

import (
	"bytes"
	"errors"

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
