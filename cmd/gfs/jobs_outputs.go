package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/printable"
	"github.com/gfskit/gfskit/internal/timetext"
	"github.com/gfskit/gfskit/mapreduce"
)

// glance is how long the list of jobs may wait for the figures of their outputs.
const glance = 2 * time.Second

func newJobsOutputsCommand(g *globals) *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "outputs [PATH...]",
		Short: "Show how far behind the outputs of incremental and cumulative runs are",
		Long: "Show what each output's next run would read, how long the oldest of that has waited, and what would make the run fail.\n" +
			"Without a PATH, show all the outputs that you can find, apart from snapshots. Exit with 1 if one cannot be measured.",
		Example: "  gfs jobs outputs\n  gfs jobs outputs /tables/daily --json",
		RunE: g.withClient(func(cmd *cobra.Command, client *gfs.Client, paths []string) error {
			lags, err := mapreduce.Lags(cmd.Context(), client, paths...)
			if err != nil {
				return err
			}
			err = printTo(cmd, func(out *output) error {
				if asJSON {
					return out.json(viewLags(lags))
				}
				return printLags(out, lags)
			})
			return cmp.Or(err, checkMeasured(lags))
		}),
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}

func checkMeasured(lags []mapreduce.Lag) error {
	for _, lag := range lags {
		if lag.Err != nil {
			return fmt.Errorf("output %s: %w", lag.Output, lag.Err)
		}
	}
	return nil
}

// glanceAtLags never fails, since the jobs are worth listing without them.
func (g *globals) glanceAtLags(cmd *cobra.Command) (lags []mapreduce.Lag) {
	ctx, cancel := context.WithTimeout(cmd.Context(), glance)
	defer cancel()
	client, err := g.connect(ctx)
	if err == nil {
		defer client.Close()
		lags, err = mapreduce.Lags(ctx, client)
	}
	if err != nil {
		fmt.Fprintln(cmd.ErrOrStderr(), "warning: cannot tell how far behind the outputs are:", printable.Line(err.Error()))
	}
	return lags
}

type lagView struct {
	Output    string    `json:"output"`
	Job       string    `json:"job,omitempty"`
	Inputs    []string  `json:"inputs,omitempty"`
	Committed time.Time `json:"committed,omitzero"`
	// An output that was not measured has no figures, so that no script takes it to be up to date.
	*lagFigures
	Error string `json:"error,omitempty"`
}

type lagFigures struct {
	Seconds float64  `json:"seconds"`
	Records int64    `json:"records"`
	Files   int64    `json:"files"`
	Bytes   int64    `json:"bytes"`
	Missed  int64    `json:"missed"`
	Changed []string `json:"changed,omitempty"`
	Gone    []string `json:"gone,omitempty"`
}

func viewLag(l mapreduce.Lag) *lagView {
	view := &lagView{Output: l.Output, Job: l.Job, Inputs: l.Inputs, Committed: l.Committed.UTC()}
	if l.Err != nil {
		view.Error = l.Err.Error()
		return view
	}
	view.lagFigures = &lagFigures{l.Age.Round(time.Millisecond).Seconds(), l.Records, l.Files, l.Bytes, l.Missed, l.Changed, l.Gone}
	return view
}

func viewLags(lags []mapreduce.Lag) []*lagView {
	views := make([]*lagView, len(lags))
	for i, lag := range lags {
		views[i] = viewLag(lag)
	}
	return views
}

// lagOf returns nil for an output that is not among lags.
func lagOf(output string, lags []mapreduce.Lag) *lagView {
	i := slices.IndexFunc(lags, func(lag mapreduce.Lag) bool { return lag.Output == output })
	if i < 0 {
		return nil
	}
	return viewLag(lags[i])
}

func printLags(out *output, lags []mapreduce.Lag) error {
	columns := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(columns, "OUTPUT\tJOB\tCOMMITTED\tBEHIND\tRECORDS\tFILES\tBYTES\tTROUBLE")
	for _, l := range lags {
		committed, figures := "-", []string{"-", "-", "-", "-"}
		if !l.Committed.IsZero() {
			committed = localTime(l.Committed)
		}
		if l.Err == nil {
			figures = []string{timetext.Short(l.Age.Round(time.Second)), fmt.Sprint(l.Records), fmt.Sprint(l.Files), out.size(l.Bytes)}
		}
		fmt.Fprintf(columns, "%s\t%s\t%s\t%s\t%s\n", printable.Line(l.Output), printable.Line(cmp.Or(l.Job, "-")), committed,
			strings.Join(figures, "\t"), printable.Line(cmp.Or(l.Trouble(), "-")))
	}
	return columns.Flush()
}
