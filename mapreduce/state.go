package mapreduce

import pb "github.com/gfskit/gfskit/proto/mapreduce/v1"

// recipe describes the job's cumulative state. It is nil if the job can have none.
func (j *Job[In, K, V, Out]) recipe() *pb.Recipe { return nil }
