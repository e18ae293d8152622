package mapreduce

import (
	"context"
	"fmt"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/mapreduce/internal/lag"
	"github.com/gfskit/gfskit/mapreduce/internal/search"
)

// A Lag says how far the output of incremental or cumulative runs is behind the inputs of the last one.
type Lag struct {
	// Output is a gfs: path, and Job the name of the last run's job.
	Output, Job string
	// Inputs are the last run's, as it was given them.
	Inputs []string
	// Committed is when that run committed. A run that finds nothing new does not.
	Committed time.Time
	// Records counts those of topics that no run has read. Files and Bytes count the other unread input.
	Records, Files, Bytes int64
	// Age is that of the oldest unread record or file, or 0 if there is none.
	Age time.Duration
	// Missed counts the records that have expired unread since the last run.
	Missed int64
	// Changed names the inputs that have changed since they were read, and Gone
	// those that no longer exist. These, and Missed records, make the next run fail.
	Changed, Gone []string
	// Err says why the output could not be measured. Its figures are then zero.
	Err error
}

// Trouble says in one line what a person has to see to, or is empty. Being behind is no trouble in itself.
func (l Lag) Trouble() string {
	var troubles []string
	if l.Err != nil {
		troubles = append(troubles, "not measured: "+l.Err.Error())
	}
	if l.Missed > 0 {
		troubles = append(troubles, fmt.Sprintf("expired unread: %d of the records", l.Missed))
	}
	if len(l.Changed) > 0 {
		troubles = append(troubles, "changed: "+firstOf(l.Changed))
	}
	if len(l.Gone) > 0 {
		troubles = append(troubles, "gone: "+firstOf(l.Gone))
	}
	return strings.Join(troubles, "; ")
}

func firstOf(names []string) string {
	if len(names) == 1 {
		return names[0]
	}
	return fmt.Sprintf("%s and %d more", names[0], len(names)-1)
}

// Lags measures some outputs, given by their paths in the cluster. Given none, it measures all
// that the caller can find, in order, apart from snapshots. It fails only if it cannot list those.
//
// An output may take up to 5 s. Those that are not measured by the time that ctx ends have an Err.
func Lags(ctx context.Context, client *gfs.Client, outputs ...string) (lags []Lag, err error) {
	if len(outputs) == 0 {
		outputs, err = lag.Outputs(ctx, client)
	}
	if err != nil {
		return nil, err
	}
	lags = make([]Lag, len(outputs))
	var group errgroup.Group
	group.SetLimit(lag.Parallel)
	for i, output := range outputs {
		group.Go(func() error {
			reading, _ := lag.Measure(ctx, client, search.ClusterPath(output))
			lags[i] = Lag(reading)
			return nil
		})
	}
	return lags, group.Wait()
}
