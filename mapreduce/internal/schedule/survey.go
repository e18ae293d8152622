package schedule

import (
	"slices"

	"google.golang.org/protobuf/proto"

	"github.com/gfskit/gfskit/mapreduce/internal/marks"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
	"github.com/gfskit/gfskit/recordio"
)

// A fileSurvey goes through the segments of a record file in order, as their
// surveys arrive, and tells each what the earlier ones hold of its producers.
//
// Only a task learns what kind of file it has, so a survey is a map task's first
// attempt, and text pays nothing. A survey depends on no other, and its result
// is kept here, so no task waits for ever and a lost worker takes none along.
type fileSurvey struct {
	marks  recordio.Marks // of the segments before offset
	offset int64
	early  map[int64]surveyedSegment // by offset
}

type surveyedSegment struct {
	task  *task
	index int
	held  *pb.Marks
}

func (s *Scheduler) takeSurveys(t *task, surveys map[int32]*pb.Marks) {
	job := t.stage.job
	t.changed()
	t.setState(waiting)
	// Copied before it is changed, since a reply may still hold the original.
	t.split.Segments = slices.Clone(t.split.Segments)
	t.surveys, t.awaited = surveys, 1 // keeps the task waiting until the loop has ended
	for i, segment := range t.split.Segments {
		held, ok := surveys[int32(i)]
		if !ok {
			continue
		}
		if job.marks += marks.Count(held); job.marks > marks.MaxPerJob {
			s.end(job, segment.File.Name+": "+marks.TooMany("counted split by split, the job's record files have", marks.MaxPerJob).Error())
			return
		}
		t.awaited++
		job.pass(segment, surveyedSegment{t, i, held})
	}
	t.awaitOneLess()
}

func (j *Job) pass(segment *pb.Segment, surveyed surveyedSegment) {
	file := j.surveys[segment.File.Index]
	if file == nil {
		file = &fileSurvey{marks: recordio.Marks{}, early: map[int64]surveyedSegment{}}
		j.surveys[segment.File.Index] = file
	}
	file.early[segment.Offset] = surveyed
	for next, ok := file.early[file.offset]; ok; next, ok = file.early[file.offset] {
		delete(file.early, file.offset)
		told := proto.CloneOf(next.task.split.Segments[next.index])
		told.Before = marks.Pack(file.marks.Advance(marks.Unpack(next.held)))
		next.task.split.Segments[next.index] = told
		next.task.awaitOneLess()
		file.offset += told.Length
	}
	if file.offset == segment.FileLength {
		delete(j.surveys, segment.File.Index)
	}
}

func (t *task) awaitOneLess() {
	if t.awaited--; t.awaited == 0 {
		t.setState(pending)
	}
}
