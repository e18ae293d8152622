package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/internal/jobclient"
	"github.com/gfskit/gfskit/internal/progress"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

type jobsFunc func(cmd *cobra.Command, jobs *jobclient.Coordinator, id string) error

// withJobs makes a command's RunE from a function that needs the coordinator, and the job's ID if there is one.
func (g *globals) withJobs(run jobsFunc) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		jobs, err := jobclient.Dial(g.masters, g.credentials, g.timeout, nil)
		if err != nil {
			return err
		}
		defer jobs.Close()
		return run(cmd, jobs, strings.ToValidUTF8(strings.Join(args, ""), "?"))
	}
}

func newJobsCommand(g *globals) *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "jobs [list]",
		Short: "List, inspect, wait for and kill jobs",
		Long:  "List the jobs that run and the last 100 that ended, newest first.\nThen show how far behind the outputs of incremental and cumulative runs are.",
		Example: `  gfs jobs
  gfs jobs wait "$(gfs run wordcount gfs:/books --output gfs:/counts --detach)"`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) > 0 && !slices.Equal(args, []string{"list"}) {
				return usagef("unknown command %q; use show, logs, wait or kill before a job's ID, or outputs", args[0])
			}
			return nil
		},
		RunE: g.withJobs(func(cmd *cobra.Command, jobs *jobclient.Coordinator, _ string) error {
			resp, err := jobs.ListJobs(cmd.Context(), &pb.ListJobsRequest{})
			if err != nil {
				return err
			}
			lags := g.glanceAtLags(cmd)
			views := make([]jobView, len(resp.Jobs))
			for i, info := range resp.Jobs {
				views[i] = viewJob(info)
				views[i].Lag = lagOf(views[i].Output, lags)
			}
			return printTo(cmd, func(out *output) error {
				if asJSON {
					return out.json(views)
				}
				err := printJobs(out, views)
				if err != nil || len(lags) == 0 {
					return err
				}
				fmt.Fprintln(out)
				return printLags(out, lags)
			})
		}),
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	cmd.AddCommand(newJobsShowCommand(g), newJobsLogsCommand(g), newJobsWaitCommand(g), newJobsKillCommand(g), newJobsOutputsCommand(g))
	return cmd
}

// inspect makes a RunE that prints something of one job.
func (g *globals) inspect(printJob func(*output, jobDetail) error) func(*cobra.Command, []string) error {
	return g.withJobs(func(cmd *cobra.Command, jobs *jobclient.Coordinator, id string) error {
		resp, err := jobs.GetJob(cmd.Context(), &pb.GetJobRequest{JobId: id, WithAttempts: true})
		if err != nil {
			return err
		}
		return printTo(cmd, func(out *output) error { return printJob(out, detailJob(resp.Job)) })
	})
}

func newJobsShowCommand(g *globals) *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:     "show ID",
		Short:   "Show a job's state, counters and attempts",
		Example: "  gfs jobs show K3FQ7ZB2M4XA --json",
		Args:    operands("ID"),
		RunE: g.inspect(func(out *output, job jobDetail) error {
			if asJSON {
				return out.json(job)
			}
			printJob(out, job)
			return nil
		}),
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}

func newJobsLogsCommand(g *globals) *cobra.Command {
	return &cobra.Command{
		Use:     "logs ID",
		Short:   "Print what a job's attempts printed, and their errors",
		Long:    "Print the error of each attempt that has ended, and the first and last 4KiB that it printed.",
		Example: "  gfs jobs logs K3FQ7ZB2M4XA",
		Args:    operands("ID"),
		RunE: g.inspect(func(out *output, job jobDetail) error {
			printLogs(out, job)
			return nil
		}),
	}
}

func newJobsWaitCommand(g *globals) *cobra.Command {
	var report string
	cmd := &cobra.Command{
		Use:     "wait ID",
		Short:   "Wait until a job has ended",
		Long:    "Wait until a job has ended, and exit with 0 if it succeeded. Ctrl-C leaves the job running.",
		Example: "  gfs jobs wait K3FQ7ZB2M4XA --report report.json",
		Args:    operands("ID"),
		RunE: g.withJobs(func(cmd *cobra.Command, jobs *jobclient.Coordinator, id string) error {
			info, err := awaitJob(cmd, jobs, id)
			if err != nil {
				return err
			}
			var failure error
			if info.Status.GetState() == pb.JobStatus_STATE_SUCCEEDED {
				jobclient.Warn(cmd.ErrOrStderr(), info.Status)
			} else {
				failure = errors.New(info.Status.GetError())
			}
			if report == "" {
				return failure
			}
			encoded, err := json.MarshalIndent(detailJob(info).Report, "", "  ")
			if err == nil {
				err = os.WriteFile(report, append(encoded, '\n'), 0o666)
			}
			return errors.Join(failure, err)
		}),
	}
	cmd.Flags().StringVar(&report, "report", "", "write task counts and counters to `FILE`, as JSON")
	return cmd
}

func awaitJob(cmd *cobra.Command, jobs *jobclient.Coordinator, id string) (*pb.JobInfo, error) {
	bars := jobclient.Bars{Display: progress.New(cmd.ErrOrStderr())}
	defer bars.Display.Close()
	for req := (&pb.GetJobRequest{JobId: id}); ; {
		resp, err := jobs.GetJob(cmd.Context(), req)
		if err != nil || resp.Job.GetEndedUnixNanos() != 0 {
			return resp.GetJob(), err
		}
		req.Known = resp.Job.GetStatus()
		bars.Show(req.Known.GetStages())
	}
}

func newJobsKillCommand(g *globals) *cobra.Command {
	return &cobra.Command{
		Use:     "kill ID",
		Short:   "Stop a job and remove its files",
		Example: "  gfs jobs kill K3FQ7ZB2M4XA",
		Args:    operands("ID"),
		RunE: g.withJobs(func(cmd *cobra.Command, jobs *jobclient.Coordinator, id string) error {
			resp, err := jobs.KillJob(cmd.Context(), &pb.KillJobRequest{JobId: id})
			if err == nil && resp.State != pb.JobStatus_STATE_KILLED {
				return fmt.Errorf("job %s has already %s", id, jobclient.Word(resp.State))
			}
			return err
		}),
	}
}
