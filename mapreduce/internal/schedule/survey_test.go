package schedule

import (
	"maps"
	"testing"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/mapreduce/internal/marks"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
	"github.com/gfskit/gfskit/recordio"
)

// recordFile has a split for each chunk, the i-th on worker hi.
func recordFile(hosts ...string) []Split {
	file := File{Input: &pb.InputFile{Path: "/in", Name: "in"}}
	for _, host := range hosts {
		file.Chunks = append(file.Chunks, gfs.Chunk{Length: 1 << 20, Replicas: []gfs.Replica{{Host: host}}})
	}
	return Splits([]File{file}, 1<<20, 1)
}

func (r *rig) survey(a *pb.Attempt, held *pb.Marks) {
	r.Finish(a.Id, &pb.AttemptResult{Surveys: map[int32]*pb.Marks{0: held}, Counters: map[string]int64{"tasks": 1}})
}

func TestMapsWaitForEarlierSurveysWhichOutliveTheirWorkers(t *testing.T) {
	p, q := recordio.ProducerID{1}, recordio.ProducerID{2}
	r := newRig(t, 3, 1)
	job := r.submit("j", recordFile("h0", "h1", "h2"), 1)
	surveys := r.expect(0, 0, 0)
	r.survey(surveys[2], marks.Pack(recordio.Marks{p: 9, q: 1}))
	r.survey(surveys[1], marks.Pack(recordio.Marks{p: 3}))
	r.expect(0)
	r.kill()
	r.survey(surveys[0], marks.Pack(recordio.Marks{p: 5, q: 2}))

	mapped := r.expect(0, 0)
	r.succeed(1, mapped...)
	mapped = append(mapped, r.expect(0)...)
	for i, want := range []recordio.Marks{{}, {p: 5}, {p: 5, q: 2}} {
		if before := mapped[i].Segments[0].Before; before == nil || !maps.Equal(marks.Unpack(before), want) {
			t.Errorf("map %d is told %v, want %v", i, before, want)
		}
	}
	if len(job.surveys) > 0 {
		t.Error("the finished survey is kept")
	}
	r.succeed(1, mapped[2])
	r.succeed(1, r.expect(1)...)
	r.expectSuccess(job, 4)
}

func TestTooManyMarksEndTheJob(t *testing.T) {
	r := newRig(t, 2, 1)
	job := r.submit("j", recordFile("h0", "h1"), 1)
	surveys := r.expect(0, 0)
	r.survey(surveys[1], &pb.Marks{Packed: make([]byte, 24*marks.MaxPerJob)})
	r.survey(surveys[0], marks.Pack(recordio.Marks{{1}: 1}))
	r.expectFailure(job, "limit of 2000000 producers")
}

func TestChunksOfAFileInOneSplitAreOneSegment(t *testing.T) {
	here := []gfs.Replica{{Host: "h"}}
	file := File{Input: &pb.InputFile{}, Chunks: []gfs.Chunk{{Length: 800 << 10, Replicas: here}, {Length: 10, Replicas: here}}}
	splits := Splits([]File{file}, 1<<20, 1)
	if s := splits[0].Segments[0]; len(splits) != 1 || s.Length != s.FileLength {
		t.Errorf("the splits are %v", splits)
	}
}
