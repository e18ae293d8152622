package task

import (
	"slices"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/format/table"
	"github.com/gfskit/gfskit/mapreduce/internal/marks"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
	"github.com/gfskit/gfskit/recordio"
)

func TestPaddingBeforeAHeaderCostsNoRow(t *testing.T) {
	const padding = 100_000
	encoded := blocks(t, "id,v", "1,a", "2,b")
	body := strings.Join(encoded, "")
	file, cut := store(t, strings.Repeat("\x00", padding)+body), int64(len(encoded[0]+encoded[1]))
	file.size = int64(len(body))
	var got []string
	var before recordio.Marks
	for _, segment := range []*pb.Segment{file.segment(0, cut), file.segment(cut, file.size)} {
		segment.Before = marks.Pack(before)
		a := newAttempt(t.Context(), &pb.Attempt{Segments: []*pb.Segment{segment}}, file.links, "")
		s, err := a.open(0)
		if err != nil {
			t.Fatal(err)
		}
		s.unpadded.chunks = []gfs.Chunk{{}, {Offset: padding, Length: file.size}}
		layout, err := s.input.Table(table.Hints{})
		if err == nil {
			before, err = s.survey(10, func() {})
		}
		if err == nil {
			err = (&Split{source: s, attempt: a}).Rows(&table.Joiner{Layout: layout, SingleLine: true, Yield: func(row *table.Row) error {
				got = append(got, row.Text)
				return nil
			}}, false)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if !slices.Equal(got, []string{"1,a", "2,b"}) {
		t.Errorf("got %q", got)
	}
}

func TestLinesAreCountedOnFromAnEarlierSplit(t *testing.T) {
	file, counts := store(t, strings.Repeat("a\r\n", 10)), lineCounts{}
	for _, start := range []int64{8, 20, 14} {
		a := newAttempt(t.Context(), &pb.Attempt{Segments: []*pb.Segment{file.segment(start, file.size)}}, file.links, "")
		a.lineCounts = counts
		s, err := a.open(0)
		if err != nil {
			t.Fatal(err)
		}
		if got, err := (&Split{source: s, attempt: a}).linesBefore(); err != nil || got != (start+2)/3 {
			t.Errorf("before byte %d: got %d, %v", start, got, err)
		}
	}
}
