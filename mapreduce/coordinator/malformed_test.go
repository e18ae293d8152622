package coordinator

import (
	"errors"
	"io/fs"
	"testing"

	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

func TestImpossibleSizesInADescriptionHarmNobody(t *testing.T) {
	s, ctx := start(t), asRoot(t)
	start := func(id string, change func(*pb.JobSpec)) error {
		_, err := s.CreateJob(ctx, &pb.CreateJobRequest{JobId: id, Platform: platform, Digest: "p"})
		must(t, err)
		spec := &pb.JobSpec{Program: &pb.Program{Digest: "p"}, Platform: platform, Output: "/out", Shuffles: []*pb.Shuffle{{}}}
		change(spec)
		_, err = s.StartJob(ctx, &pb.StartJobRequest{JobId: id, Spec: spec})
		return err
	}
	must(t, start("state", func(spec *pb.JobSpec) { spec.State = &pb.State{Bytes: -1 << 30} }))
	for id, input := range map[string]*pb.InputFile{
		"pinned":   {OpenSegment: &pb.PinnedFile{Length: -1 << 30}},
		"negative": {Extents: []*pb.Extent{{Offset: -1, Length: 2}}},
		"overflow": {Extents: []*pb.Extent{{Offset: 1 << 62, Length: 1 << 62}}},
	} {
		if err := start(id, func(spec *pb.JobSpec) { spec.Inputs = []*pb.InputFile{input} }); !errors.Is(err, fs.ErrInvalid) {
			t.Errorf("%s: the error is %v", id, err)
		}
	}
}
