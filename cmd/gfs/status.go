package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/jobclient"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

type statusJSON struct {
	ClusterID    string `json:"cluster_id"`
	Leader       string `json:"leader"`
	ChunkSize    int64  `json:"chunk_size"`
	Replication  int    `json:"replication"`
	FeatureLevel int    `json:"feature_level"`
	Files        int64  `json:"files"`
	healthJSON
	Used         int64             `json:"used"`
	Free         int64             `json:"free"`
	Safe         bool              `json:"safe"`
	Warnings     []string          `json:"warnings"`
	Masters      []masterJSON      `json:"masters"`
	Chunkservers []chunkserverJSON `json:"chunkservers"`
	Workers      []workerJSON      `json:"workers"`
}

type masterJSON struct {
	Address string `json:"address"`
	Live    bool   `json:"live"`
	Shadow  bool   `json:"shadow"`
	Version string `json:"version"`
}

type serverJSON struct {
	Address string `json:"address"`
	Host    string `json:"host"`
	Rack    string `json:"rack"`
	Live    bool   `json:"live"`
	Version string `json:"version"`
}

type chunkserverJSON struct {
	serverJSON
	Draining bool  `json:"draining"`
	Replicas int64 `json:"replicas"`
	Used     int64 `json:"used"`
	Free     int64 `json:"free"`
}

type workerJSON struct {
	serverJSON
	Slots   int `json:"slots"`
	Running int `json:"running"`
}

func newStatusCommand(g *globals) *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "status [--json]",
		Short: "Show whether the data is safe, and the cluster's servers",
		Example: `  gfs status
  gfs status --json | jq '.chunkservers[] | select(.live | not) | .address'`,
		Args: operands(),
		RunE: g.withClient(func(cmd *cobra.Command, client *gfs.Client, _ []string) error {
			status, err := gatherStatus(cmd.Context(), client, g.clientConfig())
			if err != nil {
				return err
			}
			return printTo(cmd, func(out *output) error {
				if asJSON {
					return out.json(status)
				}
				status.print(out)
				return nil
			})
		}),
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print a JSON object")
	return cmd
}

func gatherStatus(ctx context.Context, client *gfs.Client, config gfs.Config) (*statusJSON, error) {
	s, err := client.Status(ctx)
	if err != nil {
		return nil, err
	}
	var workers []*pb.WorkerStatus
	if s.Leader != "" { // only a leader knows them
		if workers, err = listWorkers(ctx, config); err != nil {
			return nil, err
		}
	}
	status := &statusJSON{
		ClusterID: s.ClusterID, Leader: s.Leader, ChunkSize: s.ChunkSize, Replication: s.Replication,
		FeatureLevel: s.FeatureLevel, Files: s.Files, healthJSON: describeHealth(s.Health), Used: s.Used, Free: s.Free,
		Safe:         s.Missing+s.Corrupt+s.UnderReplicated == 0,
		Warnings:     append([]string{}, s.Warnings...),
		Chunkservers: make([]chunkserverJSON, len(s.Chunkservers)),
		Workers:      make([]workerJSON, len(workers)),
	}
	for _, m := range s.Masters {
		status.Masters = append(status.Masters, masterJSON{m.Address, m.Live, m.Shadow, m.Version})
	}
	for i, c := range s.Chunkservers {
		status.Chunkservers[i] = chunkserverJSON{serverJSON{c.Address, c.Host, c.Rack, c.Live, c.Version}, c.Draining, c.Replicas, c.Used, c.Free}
	}
	for i, known := range workers {
		w := known.GetWorker()
		status.Workers[i] = workerJSON{serverJSON{w.GetAddress(), w.GetHost(), w.GetRack(), known.GetLive(), w.GetVersion()}, int(w.GetSlots()), int(known.GetRunning())}
	}
	return status, nil
}

func listWorkers(ctx context.Context, config gfs.Config) ([]*pb.WorkerStatus, error) {
	jobs, err := jobclient.Dial(config.Masters, config.Credentials, config.Timeout, nil)
	if err != nil {
		return nil, err
	}
	defer jobs.Close()
	resp, err := jobs.ListWorkers(ctx, &pb.ListWorkersRequest{})
	return resp.GetWorkers(), err
}
