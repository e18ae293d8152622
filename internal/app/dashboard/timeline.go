package dashboard

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/gfskit/gfskit/internal/jobclient"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// laneHeight is in pixels. The other axis is in percent, to fit any window.
const laneHeight = 16

type attempt struct {
	*pb.AttemptInfo
	// Name is its task's, such as "map 7".
	Name string
	// End is now if it still runs.
	End int64
}

// attemptsOf returns them in the order in which they started.
func attemptsOf(job *pb.JobInfo, now time.Time) []attempt {
	attempts := make([]attempt, len(job.GetAttempts()))
	for i, a := range job.GetAttempts() {
		name := fmt.Sprint(jobclient.StageName(int(a.GetStage()), len(job.GetStatus().GetStages())), " task ", a.GetTask())
		attempts[i] = attempt{a, name, max(cmp.Or(a.GetEndedUnixNanos(), now.UnixNano()), a.GetStartedUnixNanos())}
	}
	slices.SortStableFunc(attempts, func(a, b attempt) int { return cmp.Compare(a.GetStartedUnixNanos(), b.GetStartedUnixNanos()) })
	return attempts
}

// timeline has a row for each host, with as many lanes as ran there at once.
type timeline struct {
	Rows []*row
	// Ticks are evenly spaced times since the job's start.
	Ticks []string
}

type row struct {
	Host  string
	Bars  []bar
	lanes []int64 // when each is free again
}

func (r *row) Height() int { return len(r.lanes) * laneHeight }

type bar struct {
	attempt
	X, Width string
	Y        int
}

// newTimeline takes attempts in the order in which they started.
func newTimeline(attempts []attempt, jobStart int64) (t timeline) {
	if len(attempts) == 0 {
		return t
	}
	start := attempts[0].GetStartedUnixNanos()
	span := slices.MaxFunc(attempts, func(a, b attempt) int { return cmp.Compare(a.End, b.End) }).End - start
	rows := map[string]*row{}
	for _, a := range attempts {
		r := rows[a.GetHost()]
		if r == nil {
			r = &row{Host: a.GetHost()}
			rows[r.Host], t.Rows = r, append(t.Rows, r)
		}
		began := a.GetStartedUnixNanos()
		lane := slices.IndexFunc(r.lanes, func(free int64) bool { return free <= began })
		if lane < 0 {
			lane, r.lanes = len(r.lanes), append(r.lanes, 0)
		}
		r.lanes[lane] = a.End
		visible := max(a.End-began, span/300)
		r.Bars = append(r.Bars, bar{a, percent(min(began-start, span-visible), span), percent(visible, span), lane * laneHeight})
	}
	slices.SortFunc(t.Rows, func(a, b *row) int { return cmp.Compare(a.Host, b.Host) })
	step := time.Millisecond
	if span > int64(time.Second) {
		step = 100 * time.Millisecond
	}
	for i := range int64(5) {
		t.Ticks = append(t.Ticks, roughly(time.Duration(start-jobStart+span/4*i).Round(step)))
	}
	return t
}
