package result

import (
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/parquet/file"

	"github.com/gfskit/gfskit/examples/merge"
	"github.com/gfskit/gfskit/examples/wordcount"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

func TestCompressionChoosesTheCodecOfParquet(t *testing.T) {
	spec, header := Spec{Name: Parquet}, merge.Params{Header: true}
	for reducers, job := range map[int]mapreduce.Program{1: header.Job(spec.Merged(header)), 3: wordcount.Params{}.Job(spec.Counts(false))} {
		for name, want := range map[string]string{"": "SNAPPY", "zstd": "ZSTD", "gzip": "GZIP", "none": "UNCOMPRESSED"} {
			result, err := mrtest.Run(t.Context(), job, mrtest.Options{Inputs: mrtest.Files{"in": "a,b\nc,d\n"}, Reducers: reducers, Compression: name})
			if err != nil {
				t.Fatal(err)
			}
			r, err := file.NewParquetReader(strings.NewReader(result.Output))
			if err != nil {
				t.Fatal(err)
			}
			if got := r.MetaData().RowGroups[0].Columns[0].MetaData.Codec.String(); got != want {
				t.Errorf("%d reducers, %q: the codec is %s", reducers, name, got)
			}
		}
	}
}
