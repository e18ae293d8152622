package mapreduce

import (
	"iter"
	"reflect"

	"github.com/gfskit/gfskit/mapreduce/internal/bucket"
	"github.com/gfskit/gfskit/mapreduce/internal/codec"
	"github.com/gfskit/gfskit/mapreduce/internal/spill"
	"github.com/gfskit/gfskit/mapreduce/internal/task"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// A stateFolder is an Input that keeps its job's state small where a Combine cannot: Streaming's
// combiner is a command, which takes many keys at once. It is no part of the API.
type stateFolder[K, V any] interface {
	// FoldState gets a partition's keys in order. It emits what stands for their values, under the same keys.
	FoldState(t *Task, groups iter.Seq2[K, iter.Seq[V]], emit func(K, V)) error
}

// recipe describes the job's cumulative state. It is nil if the job can have none.
func (j *Job[In, K, V, Out]) recipe() *pb.Recipe {
	if _, folds := j.Input.(stateFolder[K, V]); !folds && j.Combine == nil {
		return nil
	}
	return &pb.Recipe{
		StateVersion: int64(j.StateVersion), Ordered: j.Ordered, CustomPartitions: j.Partition != nil,
		KeyType: codec.Describe(reflect.TypeFor[K]()), ValueType: codec.Describe(reflect.TypeFor[V]()),
	}
}

// fold returns what keeps the job's state small, for a task that has one.
func (j *Job[In, K, V, Out]) fold(t *Task, keys *codec.Codec[K], values *codec.Codec[V]) task.Fold {
	folder, ok := j.Input.(stateFolder[K, V])
	if !ok {
		return t.attempt.Combining(combineEncoded(values, j.Combine))
	}
	return t.attempt.Rewriting(func(records spill.Iterator, to *task.RunWriter) error {
		to.SortValues = j.SortValues
		g := &groups[V]{task: t, records: records, codec: values, paired: j.SortValues}
		var key, value []byte
		emit := func(k K, v V) {
			key, value = keys.Append(key[:0], k), values.Append(value[:0], v)
			t.fail(to.Add(bucket.Number(g.group), key, value)) // a task's keys are all in one bucket
		}
		return t.check(folder.FoldState(t, keyed(g, keys), emit))
	})
}

// keyed ranges over the groups until the task fails.
func keyed[K, V any](g *groups[V], keys *codec.Codec[K]) iter.Seq2[K, iter.Seq[V]] {
	return func(yield func(K, iter.Seq[V]) bool) {
		for g.advance(); g.next(); g.finished++ {
			key, err := keys.Decode(g.encodedKey())
			g.task.fail(err)
			if g.task.err != nil || !yield(key, g.values()) {
				return
			}
		}
	}
}
