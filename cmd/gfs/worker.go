package main

import (
	"context"
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/wiring"
	"github.com/gfskit/gfskit/mapreduce/worker"
)

const slotsUsage = "tasks to run at once (default: the number of CPUs)"

func newWorkerCommand() *cobra.Command {
	var (
		dir, taskUser  string
		slots          int
		scratch, cache bytesize.Size
		at             endpoint
		member         membership
	)
	cmd := &cobra.Command{
		Use:   "worker --master ADDR --dir DIR",
		Short: "Run a worker, which runs the tasks of jobs",
		Long: `Run a worker, which runs the tasks of jobs. Start one beside each chunkserver,
with the same --host. It runs any program that a client of the cluster submits:
in the cluster as the submitter, and on this machine as --task-user.`,
		Example: "  gfs worker --master 127.0.0.1:7700 --dir /srv/gfs/worker --slots 4",
		Args:    operands(),
		RunE: func(cmd *cobra.Command, _ []string) error {
			return serve(cmd, "worker", func(ctx context.Context, logger *slog.Logger, wires wiring.Set) (daemon, error) {
				return worker.StartWired(ctx, worker.Config{
					Dir: dir, Slots: slots, TaskUser: taskUser, Logger: logger, ScratchLimit: int64(scratch), ProgramCache: int64(cache),
					Masters: member.masters, Host: member.host, Rack: member.rack,
					Listen: at.listen, Advertise: at.advertise, Credentials: at.credentials, Insecure: at.insecure,
				}, wires)
			})
		},
	}
	cmd.Flags().StringVar(&dir, "dir", "", "`DIR` for programs and intermediate data (required)")
	cmd.Flags().StringVar(&taskUser, "task-user", "", "run tasks under the account `NAME`, which needs root (default: the worker's own)")
	countVar(cmd.Flags(), &slots, "slots", 0, slotsUsage)
	sizeVar(cmd.Flags(), &scratch, "scratch-limit", 100*bytesize.GiB, "disk space for jobs' intermediate data; a task that passes it fails")
	sizeVar(cmd.Flags(), &cache, "program-cache", bytesize.GiB, "disk space for the executables of earlier jobs")
	at.register(cmd.Flags(), anyLoopbackPort)
	member.register(cmd)
	requireFlag(cmd, "dir")
	return acceptEnvironment(cmd)
}
