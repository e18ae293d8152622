package main

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/gfskit/gfskit/internal/jobclient"
	"github.com/gfskit/gfskit/internal/printable"
	"github.com/gfskit/gfskit/mapreduce"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

type jobView struct {
	ID       string `json:"id"`
	Name     string `json:"name"`
	User     string `json:"user"`
	State    string `json:"state"`
	Output   string `json:"output,omitempty"`
	Detached bool   `json:"detached"`
	// Overtaken has a field of its own, since scripts know the values of State.
	Overtaken bool `json:"overtaken,omitempty"`
	period
	Stages []stageView `json:"stages"`
	Lag    *lagView    `json:"lag,omitempty"` // of the output, now
}

type period struct {
	Started time.Time `json:"started"`
	Ended   time.Time `json:"ended,omitzero"`
}

type stageView struct {
	Name       string `json:"name"`
	Tasks      int32  `json:"tasks"`
	Done       int32  `json:"done"`
	Running    int32  `json:"running"`
	Journalled int32  `json:"journalled,omitempty"`
}

type jobDetail struct {
	jobView
	reportView
	Warnings []string      `json:"warnings,omitempty"`
	Attempts []attemptView `json:"attempts"`
}

// reportView lies one level deeper than a jobView, whose State is then the one that counts.
type reportView struct{ mapreduce.Report }

type attemptView struct {
	ID       string `json:"id"`
	Stage    string `json:"stage"`
	Task     int32  `json:"task"`
	State    string `json:"state"`
	Worker   string `json:"worker"`
	Host     string `json:"host"`
	Locality string `json:"locality,omitempty"`
	Backup   bool   `json:"backup"`
	period
	Error   string `json:"error,omitempty"`
	Printed string `json:"printed,omitempty"`
}

func periodOf(started, ended int64) period {
	p := period{Started: time.Unix(0, started).UTC()}
	if ended != 0 {
		p.Ended = time.Unix(0, ended).UTC()
	}
	return p
}

func (p period) duration() time.Duration {
	return max(cmp.Or(p.Ended, time.Now()).Sub(p.Started), 0).Round(time.Millisecond)
}

func (p period) took() string { return p.duration().Round(10 * time.Millisecond).String() }

func viewJob(info *pb.JobInfo) jobView {
	view := jobView{
		ID: info.GetId(), Name: info.GetName(), User: info.GetUser(), State: jobclient.Word(info.GetStatus().GetState()), Detached: info.GetDetached(),
		period: periodOf(info.GetStartedUnixNanos(), info.GetEndedUnixNanos()), Stages: []stageView{}, Overtaken: info.GetStatus().GetOvertaken(),
	}
	if info.GetOutput() != "" {
		view.Output = "gfs:" + info.Output
	}
	stages := info.GetStatus().GetStages()
	for i, s := range stages {
		view.Stages = append(view.Stages, stageView{jobclient.StageName(i, len(stages)), s.Tasks, s.Done, s.Running, s.Journalled})
	}
	return view
}

func detailJob(info *pb.JobInfo) jobDetail {
	status := info.GetStatus()
	job := jobDetail{jobView: viewJob(info), Warnings: status.GetWarnings(), Attempts: []attemptView{}}
	job.Report = mapreduce.Report{
		Job: job.ID, State: job.State, Error: status.GetError(), Seconds: job.duration().Seconds(),
		NodeLocal: int(status.GetNodeLocal()), RackLocal: int(status.GetRackLocal()),
		Counters: map[string]int64{}, BadRecords: status.GetBadRecords(),
	}
	maps.Copy(job.Counters, status.GetCounters())
	if len(job.Stages) > 0 {
		job.MapTasks = int(job.Stages[0].Tasks)
	}
	if len(job.Stages) > 1 {
		job.ReduceTasks = int(job.Stages[1].Tasks)
	}
	for _, a := range info.GetAttempts() {
		job.Attempts = append(job.Attempts, attemptView{
			ID: a.Id, Stage: jobclient.StageName(int(a.Stage), len(job.Stages)), Task: a.Task, State: jobclient.Word(a.State),
			Worker: a.Worker, Host: a.Host, Locality: jobclient.Word(a.Locality), Backup: a.Backup,
			period: periodOf(a.StartedUnixNanos, a.EndedUnixNanos), Error: a.Error, Printed: a.Printed,
		})
	}
	slices.SortStableFunc(job.Attempts, func(a, b attemptView) int { return a.Started.Compare(b.Started) })
	return job
}

func (j jobView) stateWord() string {
	if j.Overtaken {
		return "overtaken"
	}
	return j.State
}

func (j jobView) progress() string {
	var stages []string
	for _, s := range j.Stages {
		stages = append(stages, fmt.Sprintf("%s %d/%d", s.Name, s.Done, s.Tasks))
	}
	return cmp.Or(strings.Join(stages, ", "), "-")
}

func (a attemptView) task() string {
	if a.Backup {
		return fmt.Sprintf("%s #%d (backup)", a.Stage, a.Task)
	}
	return fmt.Sprintf("%s #%d", a.Stage, a.Task)
}

func printJobs(out *output, jobs []jobView) error {
	columns := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(columns, "ID\tUSER\tNAME\tSTATE\tSTARTED\tTOOK\tTASKS\tOUTPUT")
	for _, j := range jobs {
		fmt.Fprintf(columns, "%s\t%s\t%s\t%s\t%s\t%s\t%s\t%s\n", printable.Line(j.ID), printable.Line(cmp.Or(j.User, "-")), printable.Line(j.Name),
			j.stateWord(), localTime(j.Started), j.took(), j.progress(), printable.Line(cmp.Or(j.Output, "-")))
	}
	return columns.Flush()
}

func printJob(out *output, j jobDetail) {
	field := func(name, value string) {
		if value != "" {
			fmt.Fprintf(out, "%-9s %s\n", name+":", printable.Line(value))
		}
	}
	field("ID", j.ID)
	field("Name", j.Name)
	field("User", j.User)
	field("State", j.stateWord())
	field("Output", j.Output)
	field("Started", localTime(j.Started))
	field("Took", j.took())
	field("Tasks", j.progress())
	if !j.Ended.IsZero() {
		field("Locality", fmt.Sprintf("%d node-local and %d rack-local, of %s", j.NodeLocal, j.RackLocal, plural(j.MapTasks, "map task")))
	}
	for _, warning := range j.Warnings {
		field("Warning", warning)
	}
	for _, bad := range j.BadRecords {
		field("Skipped", bad)
	}
	if j.Error != "" {
		fmt.Fprintf(out, "%-9s %s\n", "Error:", printable.Text(j.Error))
	}
	var counters, attempts [][]string
	for _, name := range slices.Sorted(maps.Keys(j.Counters)) {
		counters = append(counters, []string{name, fmt.Sprint(j.Counters[name])})
	}
	for _, a := range j.Attempts {
		attempts = append(attempts, []string{
			a.task(), a.State, a.Worker, a.Host, cmp.Or(a.Locality, "-"), period{j.Started, a.Started}.took(), a.took(),
		})
	}
	out.table([]string{"COUNTER", "VALUE"}, counters)
	out.table([]string{"TASK", "STATE", "WORKER", "HOST", "LOCALITY", "AFTER", "TOOK"}, attempts)
}

func printLogs(out *output, j jobDetail) {
	for _, a := range j.Attempts {
		if a.Printed == "" && a.Error == "" {
			continue
		}
		fmt.Fprintf(out, "== %s on %s, %s: %s\n", a.task(), printable.Line(a.Worker), localTime(a.Started), a.State)
		for _, text := range []string{a.Printed, a.Error} {
			if text != "" {
				fmt.Fprintln(out, printable.Text(strings.TrimSuffix(text, "\n")))
			}
		}
	}
}
