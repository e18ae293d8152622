package mapreduce

import (
	"context"
	"fmt"
	"time"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/printable"
	"github.com/gfskit/gfskit/internal/rpc"
	"github.com/gfskit/gfskit/mapreduce/internal/submit"
)

// retryPause is the longest wait after a run that failed for want of the cluster.
const retryPause = 10 * time.Second

// repeat runs a program until ctx ends, or until it meets an error that only its user can mend.
// It returns the report of the last run that succeeded.
func repeat(ctx context.Context, program Program, opts Options) (*Report, error) {
	last := &Report{State: succeeded}
	for client, proven := new(submit.Client), false; ; client = client.Next() {
		started, wait := time.Now(), opts.Every
		report, err := runOnce(ctx, client, program, opts)
		switch {
		case ctx.Err() != nil:
			return last, nil
		case err == nil:
			last, proven = report, true
			logRun(opts, report, err)
		case submit.MayPass(err):
			started, wait = time.Now(), min(wait, retryPause)
			logRun(opts, report, err)
		case report.Job != "" || proven && fault.KindOf(err) != fault.Invalid:
			logRun(opts, report, err)
		default:
			return nil, err
		}
		if !rpc.Sleep(ctx, wait-time.Since(started)) {
			return last, nil
		}
	}
}

// logRun is silent about a run that found nothing new.
func logRun(opts Options, report *Report, err error) {
	now := time.Now().UTC().Format(time.RFC3339)
	if err != nil {
		fmt.Fprintf(opts.Stderr, "%s the run failed, and will be repeated: %s\n", now, printable.Text(err.Error()))
	} else if report.Job != "" {
		fmt.Fprintf(opts.Stderr, "%s job %s read %d records and wrote %d, and skipped %d bad ones, in %.2f s\n",
			now, report.Job, report.Counters["input_records"], report.Counters["output_records"], report.Counters["skipped_records"], report.Seconds)
	}
}
