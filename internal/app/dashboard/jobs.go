package dashboard

import (
	"context"
	"maps"
	"net/http"
	"slices"
	"time"
	"unicode/utf8"

	"github.com/gfskit/gfskit/internal/fault"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

const (
	attemptsPerPage = 2000
	failuresPerPage = 10
)

func (d *Dashboard) listJobs(ctx context.Context, r *http.Request) (any, error) {
	resp, err := d.jobs.ListJobs(ctx, new(pb.ListJobsRequest))
	return paginate(r, "page", resp.GetJobs(), rowsPerPage), err
}

type jobPage struct {
	Job      *pb.JobInfo
	Stages   int
	Attempts slice[attempt]
	Timeline timeline
	Failures slice[attempt]
	Counters slice[counter]
	Notes    slice[string]
}

type counter struct {
	Name  string
	Value int64
}

func (d *Dashboard) job(ctx context.Context, r *http.Request) (any, error) {
	id := r.PathValue("id")
	if !utf8.ValidString(id) {
		return nil, fault.Errorf(fault.NotExist, "there is no job %.64q", id)
	}
	resp, err := d.jobs.GetJob(ctx, &pb.GetJobRequest{JobId: id, WithAttempts: true})
	if err != nil {
		return nil, err
	}
	return newJobPage(r, resp.GetJob(), time.Now()), nil
}

func newJobPage(r *http.Request, job *pb.JobInfo, now time.Time) jobPage {
	status, attempts := job.GetStatus(), attemptsOf(job, now)
	page := jobPage{Job: job, Stages: len(status.GetStages()), Attempts: paginate(r, "page", attempts, attemptsPerPage)}
	page.Timeline = newTimeline(page.Attempts.Items, job.GetStartedUnixNanos())
	failed := slices.DeleteFunc(slices.Clone(attempts), func(a attempt) bool { return a.GetState() != pb.AttemptInfo_STATE_FAILED })
	page.Failures = paginate(r, "failures", failed, failuresPerPage)
	var counters []counter
	for _, name := range slices.Sorted(maps.Keys(status.GetCounters())) {
		counters = append(counters, counter{name, status.GetCounters()[name]})
	}
	page.Counters = paginate(r, "counters", counters, rowsPerPage)
	notes := slices.Clone(status.GetWarnings())
	for _, bad := range status.GetBadRecords() {
		notes = append(notes, "skipped "+bad)
	}
	page.Notes = paginate(r, "warnings", notes, failuresPerPage)
	return page
}
