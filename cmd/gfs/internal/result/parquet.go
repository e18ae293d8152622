package result

import (
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrparquet"
)

// compressible returns what build makes of s. For Parquet that is a
// [mapreduce.Compressor], so that --compression chooses the codec of the pages.
func compressible[T any](s Spec, build func(Spec) mapreduce.Output[T]) mapreduce.Output[T] {
	if s.Name != Parquet {
		return build(s)
	}
	joiner := mrparquet.WriteBatches(nil).(mapreduce.Concatenator) // it takes the schema from the parts
	return parquetOutput[T]{build(s), joiner, s, build}
}

type parquetOutput[T any] struct {
	mapreduce.Output[T]
	mapreduce.Concatenator
	spec  Spec
	build func(Spec) mapreduce.Output[T]
}

func (parquetOutput[T]) Extension() string { return Parquet.extension() }

func (o parquetOutput[T]) Compressed(name string) (mapreduce.Output[T], error) {
	o.spec.Pages.Compression = name
	return compressible(o.spec, o.build), nil
}
