package gfs

import (
	"context"

	"github.com/gfskit/gfskit/internal/disk"
	"github.com/gfskit/gfskit/internal/fspath"
	"github.com/gfskit/gfskit/internal/release"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// Health counts chunks.
type Health struct {
	Chunks int64
	// UnderReplicated chunks have a live replica, but fewer sound ones than their goal.
	UnderReplicated int64
	// Missing chunks have no live replica.
	Missing int64
	// Corrupt chunks have a bad block on some live replica.
	Corrupt int64
}

func healthOf(h *gfsv1.Health) Health {
	return Health{h.GetChunks(), h.GetUnderReplicated(), h.GetMissing(), h.GetCorrupt()}
}

// Status is the state of a cluster.
type Status struct {
	ClusterID   string
	Leader      string // empty if it was not the leader that answered
	Masters     []MasterStatus
	ChunkSize   int64
	Replication int
	// FeatureLevel is as from [Client.FeatureLevel]. While it can rise, a warning says what holds it back.
	FeatureLevel int
	// Files and Health include the trash, and files that are being created.
	Files int64
	Health
	// Used and Free are bytes, over the live chunkservers. A file system that several share counts once.
	Used, Free   int64
	Chunkservers []ChunkserverStatus
	// Warnings say what needs an operator, a sentence each.
	Warnings []string
}

// ChunkserverStatus is the state of one chunkserver, as last heard.
type ChunkserverStatus struct {
	Address, Host, Rack string
	// Version names its build. It is empty for the first release.
	Version        string
	Live, Draining bool
	Replicas       int64
	// Used and Free are bytes, over the disks in service.
	Used, Free int64
	// BytesRead and BytesWritten are since the server started, and include repairs.
	BytesRead, BytesWritten int64
	Disks                   []DiskStatus
}

// DiskStatus is the state of one of a chunkserver's directories.
type DiskStatus struct {
	Path       string
	Used, Free int64
	// Failure says why the disk is out of service, if it is.
	Failure string
}

// Status describes the cluster.
func (c *Client) Status(ctx context.Context) (*Status, error) {
	resp, err := c.master.Status(ctx, new(gfsv1.StatusRequest))
	if err != nil {
		return nil, err
	}
	status := &Status{
		ClusterID: resp.GetClusterId(), Leader: resp.GetLeader(), ChunkSize: resp.GetChunkSize(), Replication: int(resp.GetReplication()),
		Files: resp.GetFiles(), Health: healthOf(resp.GetHealth()), Warnings: resp.GetWarnings(),
		FeatureLevel: int(release.LevelOf(resp.GetFeatureLevel())),
	}
	for _, m := range resp.GetMasters() {
		status.Masters = append(status.Masters, MasterStatus{Address: m.GetAddress(), Shadow: m.GetShadow(), Live: m.GetLive(), Version: m.GetVersion(), id: m.GetId()})
	}
	var total disk.Total
	for _, s := range resp.GetChunkservers() {
		at := s.GetLocation()
		server := ChunkserverStatus{
			Address: at.GetAddress(), Host: at.GetHost(), Rack: at.GetRack(), Version: s.GetVersion(),
			Live: s.GetLive(), Draining: s.GetDraining(), Replicas: s.GetReplicas(),
		}
		server.BytesRead, server.BytesWritten = s.GetTraffic().GetRead(), s.GetTraffic().GetWritten()
		for _, d := range s.GetDisks() {
			server.Disks = append(server.Disks, DiskStatus{d.GetPath(), d.GetUsedBytes(), d.GetFreeBytes(), d.GetFailure()})
		}
		var own disk.Total
		own.Add(s.GetDisks())
		server.Used, server.Free = own.Used, own.Free
		if server.Live {
			total.Add(s.GetDisks())
		}
		status.Chunkservers = append(status.Chunkservers, server)
	}
	status.Used, status.Free = total.Used, total.Free
	return status, nil
}

// CheckReport is the result of Check or Verify.
type CheckReport struct {
	Health
	// Unreadable counts the chunks with a byte that no live replica can supply.
	Unreadable int64
	// Problems has at most 200 unreadable chunks, and then at most 200 others.
	Problems []Problem
}

// Problem is a chunk that is not as it should be.
type Problem struct {
	Path        string
	Offset      int64
	Description string
}

// Check reports on the chunks of a file or a tree, from what the master knows.
func (c *Client) Check(ctx context.Context, path string) (*CheckReport, error) {
	return c.check(ctx, path, &gfsv1.CheckRequest{})
}

// Verify is Check after every replica has been read. Damage that it finds gets repaired.
func (c *Client) Verify(ctx context.Context, path string) (*CheckReport, error) {
	return c.check(ctx, path, &gfsv1.CheckRequest{Verify: true})
}

func (c *Client) check(ctx context.Context, path string, req *gfsv1.CheckRequest) (_ *CheckReport, err error) {
	var resp *gfsv1.CheckResponse
	if req.Path, err = fspath.Clean(path); err == nil {
		resp, err = c.master.Check(ctx, req)
	}
	if err != nil {
		return nil, pathError("check", path, err)
	}
	report := &CheckReport{Health: healthOf(resp.GetHealth()), Unreadable: resp.GetUnreadable()}
	for _, p := range resp.GetProblems() {
		report.Problems = append(report.Problems, Problem{p.GetPath(), p.GetOffset(), p.GetDescription()})
	}
	return report, nil
}

// DiscardLost mends the files under path that Check finds to be longer than any
// replica, by cutting them back. It returns how many bytes that gave up, none of
// which was ever acknowledged. Only the first release could leave a file so.
func (c *Client) DiscardLost(ctx context.Context, path string) (bytes int64, err error) {
	var resp *gfsv1.DiscardLostResponse
	clean, err := fspath.Clean(path)
	if err == nil {
		resp, err = c.master.DiscardLost(ctx, &gfsv1.DiscardLostRequest{Path: clean})
	}
	return resp.GetBytes(), pathError("discard what is lost of", path, err)
}

// Drain starts moving every replica off the chunkserver at addr, and returns
// how many it still holds. Call it again to follow the progress: at zero the
// server can be switched off. Each replica is copied before it is removed.
func (c *Client) Drain(ctx context.Context, addr string) (remaining int64, err error) {
	resp, err := c.master.Drain(ctx, &gfsv1.DrainRequest{Address: addr})
	return resp.GetRemaining(), pathError("drain", addr, err)
}

// CancelDrain lets the chunkserver at addr take replicas again.
func (c *Client) CancelDrain(ctx context.Context, addr string) error {
	_, err := c.master.Drain(ctx, &gfsv1.DrainRequest{Address: addr, Cancel: true})
	return pathError("cancel the drain of", addr, err)
}

// Forget drops the chunkserver at addr from Status and the metrics. It must be
// dead or drained. No data is changed, and a server that comes back is listed again.
func (c *Client) Forget(ctx context.Context, addr string) error {
	_, err := c.master.Forget(ctx, &gfsv1.ForgetRequest{Address: addr})
	return pathError("forget", addr, err)
}

// DiscardUnknownChunks is for a master that was restored from a backup and has halted
// deletion. It gives up, for good, the chunks written after that backup.
func (c *Client) DiscardUnknownChunks(ctx context.Context) error {
	_, err := c.master.DiscardUnknown(ctx, new(gfsv1.DiscardUnknownRequest))
	return err
}
