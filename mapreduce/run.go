package mapreduce

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"

	"github.com/gfskit/gfskit/internal/badrecord"
	"github.com/gfskit/gfskit/mapreduce/internal/submit"
	"github.com/gfskit/gfskit/mapreduce/internal/task"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// A Report describes a job that succeeded. Each task is in it once, however often it ran.
type Report struct {
	MapTasks int `json:"map_tasks"`
	// NodeLocal map tasks ran on a host that holds their input, and RackLocal ones only on its rack.
	NodeLocal int `json:"node_local"`
	RackLocal int `json:"rack_local"`
	// ReduceTasks is the number of partitions; where jobs are chained by [ResultOf], of the first.
	ReduceTasks int `json:"reduce_tasks"`
	// Counters holds the runner's own and those of [Task.Count].
	Counters map[string]int64 `json:"counters"`
	// BadRecords has the place and fault of up to 1,000 records that [Options.SkipBadRecords] left out:
	// the first for each kind of cause, and then the earliest.
	BadRecords []string `json:"bad_records,omitempty"`
	// JobID is set, and nothing else, for a job that was left running by [Options.Detach].
	JobID string `json:"-"`
}

const maxBadRecords = 1000

func (r *Report) add(status *pb.JobStatus) *Report {
	r.MapTasks += int(status.Stages[0].Tasks)
	r.NodeLocal += int(status.NodeLocal)
	r.RackLocal += int(status.RackLocal)
	if len(status.Stages) > 1 {
		r.ReduceTasks += int(status.Stages[1].Tasks)
	}
	r.BadRecords = badrecord.Pick(append(r.BadRecords, status.BadRecords...), maxBadRecords)
	if r.Counters == nil {
		r.Counters = map[string]int64{}
	}
	for name, n := range status.Counters {
		r.Counters[name] += n
	}
	return r
}

// Run runs a program and waits for its output. The executable must have called
// [ServeTasks]. If Run fails or ctx ends, the job is stopped and its files are removed.
func Run(ctx context.Context, program Program, opts Options) (*Report, error) {
	return RunOn(ctx, &submit.Client{}, program, opts)
}

// RunOn is [Run] for package mrtest, whose backend stands in for a cluster.
func RunOn(ctx context.Context, backend submit.Backend, program Program, opts Options) (*Report, error) {
	if err := opts.complete(); err != nil {
		return nil, err
	}
	if err := opts.checkDetach(program); err != nil {
		return nil, err
	}
	d := &Driver{ctx: ctx, backend: backend, jobs: jobsOf([]Program{program}), opts: opts}
	if err := d.drive(program); err != nil {
		return nil, err
	}
	if opts.ReportFile != "" {
		encoded, err := json.MarshalIndent(d.total, "", "  ")
		if err == nil {
			err = os.WriteFile(opts.ReportFile, append(encoded, '\n'), 0o666)
		}
		return &d.total, err
	}
	return &d.total, nil
}

func (d *Driver) drive(program Program) (err error) {
	defer func() { err = cmp.Or(err, d.backend.Close()) }()
	s, ok := program.(*sequence)
	if d.opts.Detach {
		return d.detach(program)
	}
	if !ok {
		_, err := d.Run(program, d.opts)
		return err
	}
	d.opts.inSequence = true
	if err := d.backend.Begin(d.ctx, d.opts.request(slices.Sorted(maps.Keys(d.opts.Joins)))); err != nil {
		return err
	}
	return s.drive(d, d.opts)
}

func (d *Driver) detach(job Program) error {
	client, ok := d.backend.(*submit.Client)
	if !ok {
		return errors.New("a job can be detached only on a cluster")
	}
	req, err := d.request(job, d.opts)
	if err != nil {
		return err
	}
	if d.total.JobID, err = client.Detach(d.ctx, req); err != nil {
		return err
	}
	_, err = fmt.Fprintln(d.opts.Stdout, d.total.JobID)
	return err
}

func newRequest(job Program, opts Options) (req submit.Request, err error) {
	if err := opts.complete(); err != nil {
		return req, err
	}
	if err := opts.checkDetach(job); err != nil {
		return req, err
	}
	p, err := job.plan()
	if err != nil {
		return req, err
	}
	if err := opts.checkJoins(p.joins); err != nil {
		return req, err
	}
	for _, shuffle := range p.shuffles {
		shuffle.Partitions = cmp.Or(shuffle.Partitions, int32(opts.Reducers))
	}
	req = opts.request(p.joins)
	req.Spec = &pb.JobSpec{Shuffles: p.shuffles, Program: &pb.Program{
		Name: job.name(), Params: p.params, Flags: opts.ownFlags, Encoding: opts.Encoding, TaskMemoryBytes: opts.TaskMemory,
		TaskMemoryLimitBytes: opts.memoryLimit(), TaskTimeoutNanos: int64(opts.TaskTimeout), MaxBadRecords: opts.SkipBadRecords,
	}}
	output, compresses, err := p.output(opts.Compression)
	if err != nil {
		return req, err
	}
	if compresses {
		req.Spec.Program.FormatCompression, req.Compression = opts.Compression, ""
	}
	if c, ok := output.(Concatenator); ok {
		req.Concat = c.Concat
	}
	req.RunTask = func(a *task.Attempt) error { return job.runTask(&Task{attempt: a}) }
	return req, nil
}

// FindInputs returns the paths of the files and topics that opts.Inputs stand for, as [Run] would find them now.
// Those in the cluster start with "gfs:", and stdin is "-".
func FindInputs(ctx context.Context, opts Options) ([]string, error) {
	opts.SideFiles = nil
	return submit.Find(ctx, opts.request(nil))
}
