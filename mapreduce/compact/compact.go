// Package compact merges the small parts of a table, while jobs write to it and read it.
// It is apart from package mapreduce so that only programs that import it link Parquet and Arrow.
//
//	func main() {
//		mapreduce.ServeTasks(compact.Program())
//		report, err := compact.Run(ctx, "gfs:/tables/events", compact.Options{})
//	}
package compact

// A compaction goes in rounds, each of these steps:
//
//	survey.go    lists the table, and has shape.go say which parts are alike
//	choose.go    makes groups of those
//	job.go       gives the groups to the workers
//	merge.go     writes a group's part, as text.go, records.go or columnar.go say, and its lineage
//	swap.go      puts those in the place of the group, in one transaction

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/internal/search"
)

// DefaultTargetBytes is the default of [Options.TargetBytes].
const DefaultTargetBytes = 128 << 20

// Options have useful zero values.
type Options struct {
	// TargetBytes bounds the parts that are merged into one, together. A part of half that size is left as it is.
	TargetBytes int64
	// Header says that each part of text starts with a header, which a merged part then has once, and NoHeader
	// that none does. Without either, a part is left as it is if it may have one and its rows do not show that.
	Header, NoHeader bool

	// These are as in [mapreduce.Options].
	Partitions                  []string
	TaskMemory, TaskMemoryLimit int64
	TaskTimeout                 time.Duration
	ReportFile                  string
	Cluster                     gfs.Config
	Stderr                      io.Writer
}

// Run merges the small parts in each directory of a table, which is a path that starts with "gfs:".
// The executable must have passed [Program] to [mapreduce.ServeTasks].
//
// A merge takes parts of one format and one schema or header, in the order of their names, and
// moves them to the trash at the instant at which its own part appears. A job that reads the table
// incrementally still gets each record once. If Run fails, the merges that it has made stay.
// With nothing to merge it starts no job, and writes nothing.
func Run(ctx context.Context, table string, opts Options) (*Report, error) {
	if err := opts.complete(table); err != nil {
		return nil, err
	}
	started, report := time.Now(), newReport()
	err := run(ctx, table, opts, report)
	report.end(err, ctx.Err() != nil, time.Since(started))
	if opts.ReportFile != "" {
		err = cmp.Or(err, report.write(opts.ReportFile))
	}
	if err != nil {
		return nil, err
	}
	return report, nil
}

func (o *Options) complete(table string) error {
	o.TargetBytes = cmp.Or(o.TargetBytes, DefaultTargetBytes)
	switch {
	case !search.InCluster(table):
		return fmt.Errorf("only a table in the cluster can be compacted; give it as gfs:/PATH, not %q", table)
	case o.TargetBytes < leastTargetBytes:
		return fmt.Errorf("the target size must be at least %s", bytesize.Size(leastTargetBytes))
	case o.Header && o.NoHeader:
		return errors.New("--header and --no-header exclude each other")
	}
	return nil
}

// run goes on until nothing is left to merge, so that a second run finds nothing to do.
// Each round takes a part out of the table or out of the survey, so the rounds end.
func run(ctx context.Context, table string, opts Options, report *Report) error {
	client, err := gfs.Connect(ctx, opts.Cluster)
	if err != nil {
		return err
	}
	defer client.Close()
	if err := client.CheckTransactions(ctx); err != nil {
		return err
	}
	s := newSurvey(client, table, opts)
	defer func() { report.Left = s.leftAlone() }()
	for {
		groups, err := s.groups(ctx)
		if err != nil || len(groups) == 0 {
			return err
		}
		outcomes, job, err := runJob(ctx, groups, opts)
		if err != nil {
			return err
		}
		report.add(job, outcomes)
		if err := s.learn(ctx, groups, outcomes); err != nil {
			return err
		}
	}
}

// Program is the job that [Run] submits.
func Program() mapreduce.Program { return job }
