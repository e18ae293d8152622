package mapreduce

import (
	"reflect"

	"github.com/gfskit/gfskit/mapreduce/internal/codec"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// recipe describes the job's cumulative state. It is nil if the job can have none.
func (j *Job[In, K, V, Out]) recipe() *pb.Recipe {
	if j.Combine == nil {
		return nil
	}
	return &pb.Recipe{
		StateVersion: int64(j.StateVersion), Ordered: j.Ordered, CustomPartitions: j.Partition != nil,
		KeyType: codec.Describe(reflect.TypeFor[K]()), ValueType: codec.Describe(reflect.TypeFor[V]()),
	}
}
