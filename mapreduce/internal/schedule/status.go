package schedule

import (
	"cmp"
	"maps"
	"slices"

	"github.com/gfskit/gfskit/internal/badrecord"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// These keep a job's description within a message.
const (
	maxWarnings   = 100
	maxBadRecords = 1000
	maxAttempts   = 20_000
	// maxLateFailures are kept beyond those.
	maxLateFailures = 2000
	// maxTextBytes bounds each of the attempts' errors, what the failed ones printed, and what the others did.
	maxTextBytes = 1 << 20
)

// Progress counts the tasks of each stage.
func (j *Job) Progress() []*pb.StageStatus {
	var stages []*pb.StageStatus
	for _, st := range j.stages {
		status := &pb.StageStatus{Tasks: int32(len(st.tasks)), Done: int32(st.count[done])}
		if !j.ended {
			status.Running = int32(st.count[running])
		}
		stages = append(stages, status)
	}
	return stages
}

// Counters adds up those of the attempts that count so far.
func (j *Job) Counters() map[string]int64 {
	counters := maps.Clone(j.counters)
	if j.spec.Program.GetMaxBadRecords() > 0 {
		counters["skipped_records"] += j.skipped
	}
	return counters
}

// Totals adds up the attempts that count. The caller sets the state.
func (j *Job) Totals() *pb.JobStatus {
	status := &pb.JobStatus{Stages: j.Progress(), Counters: j.Counters()}
	for _, st := range j.stages {
		for _, t := range st.tasks {
			if t.result == nil {
				continue
			}
			status.Warnings = append(status.Warnings, t.result.Warnings...)
			status.BadRecords = append(status.BadRecords, t.result.BadRecords...)
			switch t.winner.locality() {
			case pb.AttemptInfo_LOCALITY_NODE:
				status.NodeLocal++
			case pb.AttemptInfo_LOCALITY_RACK:
				status.RackLocal++
			}
		}
	}
	status.BadRecords = badrecord.Pick(status.BadRecords, maxBadRecords)
	slices.Sort(status.Warnings)
	if status.Warnings = slices.Compact(status.Warnings); len(status.Warnings) > maxWarnings {
		status.Warnings = append(status.Warnings[:maxWarnings], "further warnings are left out")
	}
	return status
}

// Attempts lists a job's attempts: those that have ended, then those that run.
func (s *Scheduler) Attempts(job *Job) []*pb.AttemptInfo {
	var current []*attempt
	for _, a := range s.attempts {
		if a.job == job {
			current = append(current, a)
		}
	}
	slices.SortFunc(current, func(a, b *attempt) int { return cmp.Compare(a.number, b.number) })
	infos := slices.Clone(job.timeline.ended)
	for _, a := range current {
		infos = append(infos, a.info(pb.AttemptInfo_STATE_RUNNING))
	}
	return infos
}

func (a *attempt) locality() pb.AttemptInfo_Locality {
	switch split := a.task.split; {
	case a.task.stage.index > 0:
		return pb.AttemptInfo_LOCALITY_UNSPECIFIED
	case slices.Contains(split.Hosts, a.worker.Host):
		return pb.AttemptInfo_LOCALITY_NODE
	case slices.Contains(split.Racks, a.worker.Rack):
		return pb.AttemptInfo_LOCALITY_RACK
	}
	return pb.AttemptInfo_LOCALITY_REMOTE
}

func (a *attempt) info(state pb.AttemptInfo_State) *pb.AttemptInfo {
	return &pb.AttemptInfo{
		Id: a.Id, Stage: int32(a.task.stage.index), Task: int32(a.task.index), State: state, Backup: a.backup,
		Worker: a.worker.Address, Host: a.worker.Host, Locality: a.locality(), StartedUnixNanos: a.started,
	}
}

// A timeline keeps the first attempts of a job to end, and later ones that fail. Its entries never change.
type timeline struct {
	ended                    []*pb.AttemptInfo
	saved                    int // how many of them the journal has been given
	errorBytes, printedBytes int
	failedPrintedBytes       int
}

func (l *timeline) add(a *attempt, how pb.AttemptInfo_State, now int64, result *pb.AttemptResult) {
	info := a.info(how)
	info.EndedUnixNanos, info.Error, info.Printed = now, result.GetFailure().GetMessage(), result.GetPrinted()
	l.keep(info)
}

func (l *timeline) keep(info *pb.AttemptInfo) {
	limit, printed := maxAttempts, &l.printedBytes
	if info.State == pb.AttemptInfo_STATE_FAILED {
		limit, printed = maxAttempts+maxLateFailures, &l.failedPrintedBytes
	}
	if len(l.ended) >= limit {
		return
	}
	within := func(text *string, total *int) {
		if *total += len(*text); *total > maxTextBytes && *text != "" {
			*text = "[left out]"
		}
	}
	within(&info.Error, &l.errorBytes)
	within(&info.Printed, printed)
	l.ended = append(l.ended, info)
}
