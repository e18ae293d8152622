package format

import (
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrparquet"
)

// compressible returns what build makes of s. For Parquet that is a
// [mapreduce.Compressor], so that --compression chooses the codec of the pages.
func (s Spec) compressible(build func(Spec) mapreduce.Output[string]) mapreduce.Output[string] {
	if s.Name != Parquet {
		return build(s)
	}
	joiner := mrparquet.WriteBatches(nil).(mapreduce.Concatenator) // it takes the schema from the parts
	return parquetOutput{build(s), joiner, s, build}
}

type parquetOutput struct {
	mapreduce.Output[string]
	mapreduce.Concatenator
	spec  Spec
	build func(Spec) mapreduce.Output[string]
}

func (o parquetOutput) Compressed(name string) (mapreduce.Output[string], error) {
	o.spec.Pages.Compression = name
	return o.spec.compressible(o.build), nil
}
