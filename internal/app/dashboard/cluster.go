package dashboard

import (
	"cmp"
	"context"
	"net/http"
	"slices"

	"github.com/gfskit/gfskit/internal/disk"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

const (
	rowsPerPage  = 100
	racksPerPage = 25
	// marksPerRack bounds the servers that the overview marks, those in trouble first.
	marksPerRack = 40
	latestJobs   = 4
)

// load is what some chunkservers hold and do. Only live ones count.
type load struct {
	disk.Total
	Servers, Live       int
	Replicas            int64
	ReadRate, WriteRate int64
}

func (l *load) add(s *gfsv1.ChunkserverStatus) {
	if l.Servers++; !s.GetLive() {
		return
	}
	l.Live++
	l.Replicas += s.GetReplicas()
	l.ReadRate += s.GetRate().GetRead()
	l.WriteRate += s.GetRate().GetWritten()
	l.Add(s.GetDisks())
}

type server struct {
	*gfsv1.ChunkserverStatus
	Load  load
	State string
}

// serverStates are in the order of urgency.
var serverStates = []string{"dead", "degraded", "draining", "live"}

func newServer(status *gfsv1.ChunkserverStatus) server {
	s := server{ChunkserverStatus: status, State: "live"}
	s.Load.add(status)
	switch {
	case !s.GetLive():
		s.State = "dead"
	case slices.ContainsFunc(s.GetDisks(), func(d *gfsv1.DiskStatus) bool { return d.GetFailure() != "" }):
		s.State = "degraded"
	case s.GetDraining():
		s.State = "draining"
	}
	return s
}

type rack struct {
	Name  string
	Load  load
	Marks []server
}

// racksOf relies on a status being sorted by rack.
func racksOf(statuses []*gfsv1.ChunkserverStatus) (racks []*rack) {
	for _, s := range statuses {
		if name := s.GetLocation().GetRack(); len(racks) == 0 || racks[len(racks)-1].Name != name {
			racks = append(racks, &rack{Name: name})
		}
		last := racks[len(racks)-1]
		last.Load.add(s)
		last.Marks = append(last.Marks, newServer(s))
	}
	for _, r := range racks {
		slices.SortStableFunc(r.Marks, func(a, b server) int {
			return cmp.Compare(slices.Index(serverStates, a.State), slices.Index(serverStates, b.State))
		})
		r.Marks = r.Marks[:min(len(r.Marks), marksPerRack)]
	}
	return racks
}

type overviewPage struct {
	Status   *gfsv1.StatusResponse
	Load     load
	Warnings slice[string]
	Racks    slice[*rack]
	Plots    []plot
	Queued   int64
	Jobs     []*pb.JobInfo
	// JobsError does not spoil the page, which matters most when there is no leader.
	JobsError error
}

func (d *Dashboard) overview(ctx context.Context, r *http.Request) (any, error) {
	status, err := d.anyMaster.Status(ctx, &gfsv1.StatusRequest{WithActivity: true})
	if err != nil {
		return nil, err
	}
	page := overviewPage{
		Status: status, Warnings: paginate(r, "warnings", status.GetWarnings(), 5), Plots: plotTraffic(status.GetTraffic()),
		Racks: paginate(r, "racks", racksOf(status.GetChunkservers()), racksPerPage), Queued: queued(status.GetRepairs()),
	}
	for _, s := range status.GetChunkservers() {
		page.Load.add(s)
	}
	if status.GetLeader() != "" {
		jobs, err := d.jobs.ListJobs(ctx, new(pb.ListJobsRequest))
		page.Jobs, page.JobsError = jobs.GetJobs()[:min(len(jobs.GetJobs()), latestJobs)], err
	}
	return page, nil
}

type serversPage struct {
	Status       *gfsv1.StatusResponse
	OneRack      bool
	Rack         string
	Chunkservers slice[server]
	Workers      slice[*pb.WorkerStatus]
	WorkersError error
}

func (d *Dashboard) servers(ctx context.Context, r *http.Request) (any, error) {
	status, err := d.anyMaster.Status(ctx, new(gfsv1.StatusRequest))
	if err != nil {
		return nil, err
	}
	page := serversPage{Status: status, OneRack: r.URL.Query().Has("rack"), Rack: r.URL.Query().Get("rack")}
	hidden := func(rack string) bool { return page.OneRack && rack != page.Rack }
	var servers []server
	for _, s := range status.GetChunkservers() {
		if !hidden(s.GetLocation().GetRack()) {
			servers = append(servers, newServer(s))
		}
	}
	page.Chunkservers = paginate(r, "page", servers, rowsPerPage)
	if status.GetLeader() != "" {
		resp, err := d.jobs.ListWorkers(ctx, new(pb.ListWorkersRequest))
		workers := slices.DeleteFunc(resp.GetWorkers(), func(w *pb.WorkerStatus) bool { return hidden(w.GetWorker().GetRack()) })
		slices.SortStableFunc(workers, func(a, b *pb.WorkerStatus) int {
			return cmp.Or(cmp.Compare(a.GetWorker().GetRack(), b.GetWorker().GetRack()), cmp.Compare(a.GetWorker().GetHost(), b.GetWorker().GetHost()))
		})
		page.Workers, page.WorkersError = paginate(r, "workers", workers, rowsPerPage), err
	}
	return page, nil
}
