package mapreduce

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/mapreduce/internal/submit"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// A Report describes a job that succeeded. Each task is in it once, however often it ran.
type Report struct {
	MapTasks int `json:"map_tasks"`
	// NodeLocal map tasks ran on a host that holds their input, and RackLocal ones only on its rack.
	NodeLocal int `json:"node_local"`
	RackLocal int `json:"rack_local"`
	// ReduceTasks is the number of partitions; in a chain of jobs, of the first.
	ReduceTasks int `json:"reduce_tasks"`
	// Counters holds the runner's own and those of [Task.Count].
	Counters map[string]int64 `json:"counters"`
}

// Run runs a program and waits for its output. The executable must have called
// [ServeTasks]. If Run fails or ctx ends, the job is stopped and its files are removed.
func Run(ctx context.Context, program Program, opts Options) (*Report, error) {
	if err := opts.complete(); err != nil {
		return nil, err
	}
	spec, err := program.describe(opts.Reducers)
	if err != nil {
		return nil, err
	}
	// Otherwise each task would run main, and with it the job, again.
	if _, ok := served.Load(program.name()); !ok {
		return nil, fmt.Errorf("main must pass the program %q to mapreduce.ServeTasks before it can be run", program.name())
	}
	spec.Program.Encoding, spec.Program.TaskMemoryBytes = opts.Encoding, opts.TaskMemory
	status, err := submit.Run(ctx, submit.Request{
		Spec: spec, Inputs: opts.Inputs, Output: opts.Output, Overwrite: opts.Overwrite, Report: opts.ReportFile,
		Cluster: opts.Cluster, Stdin: opts.Stdin, Stdout: opts.Stdout, Stderr: opts.Stderr,
	})
	if err != nil {
		return nil, err
	}
	report := newReport(status)
	if opts.ReportFile != "" {
		encoded, err := json.MarshalIndent(report, "", "  ")
		return report, errors.Join(err, os.WriteFile(opts.ReportFile, append(encoded, '\n'), 0o666))
	}
	return report, nil
}

func newReport(status *pb.JobStatus) *Report {
	return &Report{
		MapTasks:    int(status.Stages[0].Tasks),
		NodeLocal:   int(status.NodeLocal),
		RackLocal:   int(status.RackLocal),
		ReduceTasks: int(status.Stages[1].Tasks),
		Counters:    status.Counters,
	}
}

// A WorkerStatus is what the coordinator knows of a worker.
type WorkerStatus struct {
	Address, Host, Rack string
	Live                bool
	// Running of the worker's Slots hold a task.
	Slots, Running int
}

// Workers lists a cluster's workers by address, with those that died lately.
func Workers(ctx context.Context, cluster gfs.Config) ([]WorkerStatus, error) {
	coordinator, err := submit.Dial(cluster)
	if err != nil {
		return nil, err
	}
	defer coordinator.Close()
	resp, err := coordinator.ListWorkers(ctx, &pb.ListWorkersRequest{})
	if err != nil {
		return nil, err
	}
	workers := make([]WorkerStatus, len(resp.Workers))
	for i, status := range resp.Workers {
		w := status.GetWorker()
		workers[i] = WorkerStatus{w.GetAddress(), w.GetHost(), w.GetRack(), status.Live, int(w.GetSlots()), int(status.Running)}
	}
	return workers, nil
}
