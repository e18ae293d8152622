package mrarrow

import (
	"io"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/gfskit/gfskit/internal/format/arrowjson"
	"github.com/gfskit/gfskit/mapreduce"
)

// WriteJSONLines writes each row of each batch as a JSON object on a line, with the
// keys in the order of the columns. Batches may differ in their schemas.
//
// Every value is exact. Decimals, dates, times, NaN and the infinities are strings, and
// binary values are in base64; docs/arrow.md lists the forms. A string that is not UTF-8 fails the job.
func WriteJSONLines() mapreduce.Output[arrow.Record] { return jsonOutput{} }

type jsonOutput struct{}

func (jsonOutput) Extension() string { return ".jsonl" }

func (jsonOutput) NewWriter(_ *mapreduce.Task, w io.Writer) (mapreduce.Writer[arrow.Record], error) {
	return arrowjson.NewWriter(w), nil
}
