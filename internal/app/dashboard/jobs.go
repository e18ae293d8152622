package dashboard

import (
	"context"
	"errors"
	"maps"
	"net/http"
	"slices"
	"time"
	"unicode/utf8"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/jobclient"
	"github.com/gfskit/gfskit/mapreduce"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

const (
	attemptsPerPage = 2000
	failuresPerPage = 10
)

type jobsPage struct {
	Jobs    slice[*pb.JobInfo]
	Outputs slice[mapreduce.Lag]
	// OutputsError takes the place of the outputs, which need more of the cluster than the jobs do.
	OutputsError error
}

func (d *Dashboard) listJobs(ctx context.Context, r *http.Request) (any, error) {
	resp, err := d.jobs.ListJobs(ctx, new(pb.ListJobsRequest))
	if err != nil {
		return nil, err
	}
	lags, err := d.lags(ctx)
	return jobsPage{paginate(r, "page", resp.GetJobs(), rowsPerPage), paginate(r, "outputs", lags, rowsPerPage), err}, nil
}

// lags works for one page at a time, since an output's list of files can take a lot of the master's memory.
func (d *Dashboard) lags(ctx context.Context) ([]mapreduce.Lag, error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	select {
	case d.measuring <- struct{}{}:
		defer func() { <-d.measuring }()
	case <-ctx.Done():
		return nil, errors.New("the dashboard is busy measuring them for another page")
	}
	client, err := gfs.Connect(ctx, d.cluster)
	if err != nil {
		return nil, err
	}
	defer client.Close()
	return mapreduce.Lags(ctx, client)
}

// jobState tells a job that only lost a race to another from one that failed.
func jobState(status *pb.JobStatus) string {
	if status.GetOvertaken() {
		return "overtaken"
	}
	return jobclient.Word(status.GetState())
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
