package schedule

import (
	"bytes"
	"slices"

	"github.com/gfskit/gfskit/mapreduce/internal/bucket"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// bounds returns the edges of a shuffle's partitions. The first and last are open.
func bounds(shuffle *pb.Shuffle, producers []*task) [][]byte {
	edges := make([][]byte, shuffle.Partitions+1)
	inner := edges[1:shuffle.Partitions]
	for i := range inner {
		inner[i] = bucket.Start(i + 1)
	}
	if shuffle.Ordered {
		balance(inner, producers)
	}
	return edges
}

// balance moves the edges so that about as many bytes lie between each pair.
// The runs are sorted already, so a total order costs no pass of its own.
func balance(edges [][]byte, producers []*task) {
	type sample struct {
		key   []byte
		bytes int64
	}
	var samples []sample
	var total int64
	for _, p := range producers {
		run := p.result.GetRun()
		for _, key := range run.GetSamples() {
			share := run.Bytes / int64(len(run.Samples))
			samples, total = append(samples, sample{key, share}), total+share
		}
	}
	slices.SortFunc(samples, func(a, b sample) int { return bytes.Compare(a.key, b.key) })
	var before int64
	for i := range edges {
		for len(samples) > 0 && before < total/int64(len(edges)+1)*int64(i+1) {
			before, samples = before+samples[0].bytes, samples[1:]
		}
		// Otherwise the edge stays above every key, since ordered keys are all in bucket 0.
		if len(samples) > 0 {
			edges[i] = samples[0].key
		}
	}
}
