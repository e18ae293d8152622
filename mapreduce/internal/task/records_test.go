package task

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/gfs/gfstest"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/format/text"
	"github.com/gfskit/gfskit/mapreduce/internal/schedule"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
	"github.com/gfskit/gfskit/recordio"
)

// blocks returns a block for each record, all of one new producer.
func blocks(t *testing.T, records ...string) (encoded []string) {
	var buffer bytes.Buffer
	w := recordio.NewWriter(&buffer, recordio.WriterConfig{})
	for _, record := range records {
		if err := errors.Join(w.Add([]byte(record)), w.Flush()); err != nil {
			t.Fatal(err)
		}
		encoded = append(encoded, string(buffer.Next(buffer.Len())))
	}
	return encoded
}

// A stored file is alone in a cluster.
type stored struct {
	t     *testing.T
	links *links
	size  int64
}

func store(t *testing.T, data string) stored {
	fs := gfstest.Start(t, gfstest.Config{Chunkservers: 1}).Client()
	w, err := fs.Create(t.Context(), "/in")
	if err == nil {
		_, err = w.Write([]byte(data))
		err = errors.Join(err, w.Close())
	}
	if err != nil {
		t.Fatal(err)
	}
	return stored{t, &links{fs: fs}, int64(len(data))}
}

func (s stored) segment(start, end int64) *pb.Segment {
	return &pb.Segment{File: &pb.InputFile{Path: "/in", Name: "in"}, Offset: start, Length: end - start, FileLength: s.size}
}

// mapCutAt has the scheduler run a job's maps, one at a time and the last split first.
func (s stored) mapCutAt(cuts ...int64) (lines []string, attempts int, failure string) {
	var splits []schedule.Split
	end := s.size
	for _, start := range append(cuts, 0) {
		splits, end = append(splits, schedule.Split{Segments: []*pb.Segment{s.segment(start, end)}}), start
	}
	scheduler, worker := schedule.New(schedule.Config{}), &pb.Worker{Slots: 1}
	scheduler.Heartbeat(worker)
	job := scheduler.Submit("j", &pb.JobSpec{Program: &pb.Program{}, Shuffles: []*pb.Shuffle{{Partitions: 1}}}, splits)
	for ; failure == "" && int(job.Progress()[0].Done) < len(splits); _, failure = job.Ended() {
		assigned := scheduler.Assigned(worker)
		if len(assigned) == 0 {
			s.t.Fatalf("cut at %v, the job is stuck", cuts)
		}
		for id, spec := range assigned {
			attempts++
			a := newAttempt(s.t.Context(), spec, s.links, "")
			err := a.survey()
			if err == nil && len(a.result.Surveys) == 0 {
				err = a.ReadInput(func(split *Split) error {
					return split.Lines(text.Options{}, func(line string) error {
						lines = append(lines, line)
						return nil
					})
				})
			}
			if err != nil {
				a.result.Failure = a.failure(err)
			}
			scheduler.Finish(id, a.result)
		}
	}
	slices.Sort(lines)
	return lines, attempts, failure
}

func TestEverySplitOffsetGivesEachRecordOnce(t *testing.T) {
	t.Parallel()
	a, b := blocks(t, "a0", "a1"), blocks(t, "b0")
	file := store(t, a[0]+b[0]+a[0]+"\x00\x00\x00"+a[1]+b[0])
	for cut := int64(1); cut < file.size; cut++ {
		if lines, _, failure := file.mapCutAt(cut); failure != "" || !slices.Equal(lines, []string{"a0", "a1", "b0"}) {
			t.Fatalf("cut at %d: %q, failure %q", cut, lines, failure)
		}
	}
}

func TestFirstBlockMayLieBeyondTheHead(t *testing.T) {
	t.Parallel()
	a := blocks(t, "a0", "a1")
	for _, padding := range []int{4094, 4096, 100_000} {
		plain := strings.Repeat("\x00", padding) + a[0] + a[1] + a[0]
		var zipped bytes.Buffer
		w := gzip.NewWriter(&zipped)
		if _, err := w.Write([]byte(plain)); errors.Join(err, w.Close()) != nil {
			t.Fatal("cannot compress")
		}
		for data, cuts := range map[string][]int64{plain: {int64(padding + len(a[0])), 10}, zipped.String(): {10}} {
			if lines, _, failure := store(t, data).mapCutAt(cuts...); failure != "" || !slices.Equal(lines, []string{"a0", "a1"}) {
				t.Errorf("after %d zeros, cut at %v: %.20q, failure %q", padding, cuts, lines, failure)
			}
		}
	}
}

func TestOnlyDividedRecordFilesAreSurveyed(t *testing.T) {
	t.Parallel()
	records, plain := store(t, strings.Join(blocks(t, "a", "b"), "")), store(t, "a\nb\n")
	for name, c := range map[string]struct {
		file     stored
		cuts     []int64
		attempts int
	}{
		"whole records": {records, nil, 1}, "divided records": {records, []int64{90, 50}, 6}, "divided text": {plain, []int64{2}, 2},
	} {
		if lines, attempts, _ := c.file.mapCutAt(c.cuts...); attempts != c.attempts || !slices.Equal(lines, []string{"a", "b"}) {
			t.Errorf("%s: %q in %d attempts, want %d", name, lines, attempts, c.attempts)
		}
	}
}

// The last split runs first, and would see only a gap in the sequence.
func TestDamageIsNamedWhereverTheSplitsFallAndNotRetried(t *testing.T) {
	t.Parallel()
	a := blocks(t, "a0", "a1", "a2")
	file := store(t, a[0]+strings.TrimSuffix(a[1], "a1")+"XX"+a[2])
	want := fmt.Sprintf("in: bytes %d to %d are damaged", len(a[0]), 2*len(a[0])-1)
	for cut := int64(1); cut < file.size; cut += 7 {
		if _, attempts, failure := file.mapCutAt(cut); attempts > 2 || !strings.HasPrefix(failure, want) {
			t.Fatalf("cut at %d: %q after %d attempts, want %q", cut, failure, attempts, want)
		}
	}
	_, attempts, failure := store(t, a[0]+a[2]).mapCutAt()
	if attempts != 1 || !strings.HasPrefix(failure, "in: records are missing") {
		t.Errorf("without a block: %q after %d attempts", failure, attempts)
	}
}

func TestSurveyRefusesTooManyProducers(t *testing.T) {
	t.Parallel()
	file := store(t, blocks(t, "a")[0]+blocks(t, "b")[0])
	s, err := newAttempt(t.Context(), &pb.Attempt{Segments: []*pb.Segment{file.segment(0, file.size)}}, file.links, "").open(0)
	if err != nil {
		t.Fatal(err)
	}
	if held, err := s.survey(2, func() {}); err != nil || len(held) != 2 {
		t.Errorf("with room for both: %v, %v", held, err)
	}
	if _, err := s.survey(1, func() {}); !errors.Is(err, fault.TooLarge) {
		t.Errorf("with room for one: %v", err)
	}
}
