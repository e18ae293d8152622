// Package jobclient is what the submitter of a job and its observers share: the
// connection to the coordinator, and the way a job is shown.
package jobclient

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/badrecord"
	"github.com/gfskit/gfskit/internal/discover"
	"github.com/gfskit/gfskit/internal/printable"
	"github.com/gfskit/gfskit/internal/progress"
	"github.com/gfskit/gfskit/internal/rpc"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// A Coordinator is a connection to one.
type Coordinator struct {
	pb.CoordinatorServiceClient
	pool *rpc.Pool
}

// Dial finds the coordinator as gfs.Connect finds the master, given those fields of a gfs.Config.
func Dial(addrs []string, credentials string, timeout time.Duration, dial rpc.Dialer) (*Coordinator, error) {
	target, err := discover.Resolve(addrs, credentials)
	if err != nil {
		return nil, err
	}
	own, err := auth.Load(target.Credentials)
	if err != nil {
		return nil, err
	}
	pool := rpc.NewPool(dial, own)
	masters := rpc.NewMasters(pool, target.Masters, cmp.Or(timeout, time.Minute))
	return &Coordinator{pb.NewCoordinatorServiceClient(masters), pool}, nil
}

// Close ends the connection.
func (c *Coordinator) Close() error { return c.pool.Close() }

// Forget drops a dead worker from status and metrics, and reports whether a worker had the address.
// It refuses one that is live.
func (c *Coordinator) Forget(ctx context.Context, address string) (known bool, err error) {
	resp, err := c.ForgetWorker(ctx, &pb.ForgetWorkerRequest{Address: address})
	return resp.GetKnown(), err
}

// StageName is what users call a stage of a job that has so many.
func StageName(stage, stages int) string {
	switch {
	case stage == 0:
		return "map"
	case stages > 2:
		return fmt.Sprint("reduce ", stage)
	}
	return "reduce"
}

// Word gives "failed" for STATE_FAILED, and nothing for an enum's zero value.
func Word(value fmt.Stringer) string {
	_, word, _ := strings.Cut(value.String(), "_")
	return strings.ToLower(strings.TrimPrefix(word, "UNSPECIFIED"))
}

// Bars show a job's progress, a bar for each stage.
type Bars struct {
	Display *progress.Display
	bars    []*progress.Bar
}

// Show brings the bars up to date.
func (b *Bars) Show(stages []*pb.StageStatus) {
	for i, stage := range stages {
		if i == len(b.bars) {
			b.bars = append(b.bars, b.Display.Count(StageName(i, len(stages)), int64(stage.Tasks)))
		}
		b.bars[i].Set(int64(stage.Done), int64(stage.Tasks))
	}
}

// shownBadRecords keeps a long list off the terminal. The report has it.
const shownBadRecords = 10

// Warn prints the warnings of a job that succeeded, and the records that it skipped.
func Warn(w io.Writer, status *pb.JobStatus) {
	for _, warning := range status.Warnings {
		fmt.Fprintln(w, "warning:", printable.Line(warning))
	}
	shown := badrecord.Pick(status.BadRecords, shownBadRecords)
	for _, bad := range shown {
		fmt.Fprintln(w, "warning: skipped", printable.Line(bad))
	}
	if more := status.Counters["skipped_records"] - int64(len(shown)); more > 0 && len(shown) > 0 {
		fmt.Fprintf(w, "warning: skipped %d more; --report and `gfs jobs show` list more of them\n", more)
	}
}
