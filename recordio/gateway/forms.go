package gateway

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/gfskit/gfskit/recordio"
)

// A form is a way to write a record as one line of a body or a page.
type form interface {
	contentType() string
	// bodyLimit returns how long a body may be, for a limit on its records.
	bodyLimit(batchBytes int) int
	// decode returns the record of a line that has no end. It may use the line's memory.
	decode(line []byte) ([]byte, error)
	// encode appends a record's line, without an end.
	encode(page []byte, record recordio.Record) []byte
}

// plainLines is the form in which a record is its own line.
type plainLines struct{}

func (plainLines) contentType() string                { return "text/plain; charset=utf-8" }
func (plainLines) bodyLimit(batchBytes int) int       { return batchBytes }
func (plainLines) decode(line []byte) ([]byte, error) { return line, nil }

// encode spells a newline as gfs records does, so that a record cannot pass for two.
func (plainLines) encode(page []byte, record recordio.Record) []byte {
	if bytes.IndexByte(record.Data, '\n') < 0 {
		return append(page, record.Data...)
	}
	return append(page, bytes.ReplaceAll(record.Data, []byte("\n"), []byte(`\n`))...)
}

// envelopes is the form in which a record is base64 in a JSON object. A page of it can be posted.
type envelopes struct{}

func (envelopes) contentType() string          { return "application/x-ndjson" }
func (envelopes) bodyLimit(batchBytes int) int { return 2 * batchBytes }

var errNoEnvelope = errors.New(`it is not {"data": BASE64}`)

func (envelopes) decode(line []byte) ([]byte, error) {
	// The shortest spelling needs no parser, which would take ten times as long.
	text, opens := bytes.CutPrefix(line, []byte(`{"data":"`))
	text, closes := bytes.CutSuffix(text, []byte(`"}`))
	if opens && closes {
		if data, err := base64.StdEncoding.AppendDecode(nil, text); err == nil {
			return line[:copy(line, data)], nil
		}
	}
	// Any other field shows that this is a user's own JSON, which must not be taken apart.
	var envelope struct {
		Data     *string
		ID, Time json.RawMessage
	}
	decoder := json.NewDecoder(bytes.NewReader(line))
	decoder.DisallowUnknownFields()
	err := decoder.Decode(&envelope)
	if err != nil || envelope.Data == nil || len(bytes.TrimSpace(line[decoder.InputOffset():])) > 0 {
		return nil, errNoEnvelope
	}
	data, err := base64.StdEncoding.AppendDecode(line[:0], []byte(*envelope.Data))
	if err != nil {
		return nil, fmt.Errorf("its data is not base64 with padding: %w", err)
	}
	return data, nil
}

func (envelopes) encode(page []byte, record recordio.Record) []byte {
	page = append(append(page, `{"id":"`...), record.ID.String()...)
	if record.Time.IsZero() {
		page = append(page, `","time":null`...)
	} else {
		page = append(record.Time.UTC().AppendFormat(append(page, `","time":"`...), time.RFC3339Nano), '"')
	}
	page = base64.StdEncoding.AppendEncode(append(page, `,"data":"`...), record.Data)
	return append(page, `"}`...)
}
