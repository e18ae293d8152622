// Package outputs reports, in the leading master's process, how far behind
// the outputs of incremental and cumulative runs are.
package outputs

import (
	"context"
	"log/slog"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/observe"
	"github.com/gfskit/gfskit/mapreduce/coordinator/internal/meter"
	"github.com/gfskit/gfskit/mapreduce/internal/lag"
)

var (
	listedGauge  = observe.NewGauge("gfs_outputs_listed_timestamp_seconds", "When the outputs were last listed for these metrics.")
	omittedGauge = observe.NewGauge("gfs_outputs_omitted", "Outputs that have no series because there are too many.")

	readableGauge  = outputGauge("gfs_output_readable", "Whether the output's lag could be measured. If not, it has no other series.")
	secondsGauge   = outputGauge("gfs_output_lag_seconds", "The age of the oldest record or file that no run into the output has read, or 0.")
	recordsGauge   = outputGauge("gfs_output_lag_records", "Records of topics that no run into the output has read.")
	filesGauge     = outputGauge("gfs_output_lag_files", "Files that no run into the output has read.")
	bytesGauge     = outputGauge("gfs_output_lag_bytes", "The unread bytes of those files.")
	missedGauge    = outputGauge("gfs_output_missed_records", "Records that have expired unread since the last run.")
	changedGauge   = outputGauge("gfs_output_changed_inputs", "Inputs that have changed since a run read them.")
	goneGauge      = outputGauge("gfs_output_gone_inputs", "Inputs of the last run that no longer exist.")
	committedGauge = outputGauge("gfs_output_committed_timestamp_seconds", "When a run last committed to the output.")
)

func outputGauge(name, help string) *observe.Gauge { return observe.NewGauge(name, help, "output") }

// figures are all that is kept of a lag.Reading, whose names can be many and long.
type figures map[*observe.Gauge]float64

func figuresOf(r lag.Reading) *figures {
	return &figures{
		secondsGauge: r.Age.Seconds(), recordsGauge: float64(r.Records), filesGauge: float64(r.Files), bytesGauge: float64(r.Bytes),
		missedGauge: float64(r.Missed), changedGauge: float64(len(r.Changed)), goneGauge: float64(len(r.Gone)), committedGauge: timestamp(r.Committed),
	}
}

func timestamp(t time.Time) float64 { return float64(t.UnixMilli()) / 1e3 }

// Measure returns a source of gauges that works until ctx ends, which must be no later than the leadership. The client is a server's.
func Measure(ctx context.Context, client *gfs.Client, users *Users, logger *slog.Logger) func(observe.Report) {
	s := &source{client: client, users: users}
	// Listing large inputs keeps the master busy, so passes take at most a fifth of the time.
	m := meter.New(ctx, meter.Source[figures]{Noun: "output", Parallel: lag.Parallel, RestFactor: 4, List: s.list, Read: s.read}, logger)
	return func(report observe.Report) {
		readings, listed := m.Scrape()
		if listed.IsZero() {
			return
		}
		report(listedGauge, timestamp(listed))
		report(omittedGauge, float64(s.omitted.Load()))
		for output, reading := range readings {
			reportOutput(report, output, reading)
		}
	}
}

func reportOutput(report observe.Report, output string, r meter.Reading[figures]) {
	if !r.Public {
		report = report.ToAdmins()
	}
	report(readableGauge, observe.Bool(r.Value != nil), output)
	if r.Value == nil {
		return
	}
	for gauge, value := range *r.Value {
		report(gauge, value, output)
	}
}
