package main

import (
	"context"
	"fmt"
	"net"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc"

	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/release"
	"github.com/gfskit/gfskit/internal/rpc"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

const reportBatch = 8192 // as a chunkserver's

// standIns play the chunkservers of a bigMaster, over the real protocol. They
// hold nothing, and finish any copy at once.
type standIns struct {
	gfsv1.UnimplementedReplicaServiceServer
	servers, racks int // server i is in rack i % racks

	rackLost atomic.Bool         // rack 0 has fallen silent
	copying  func(handle uint64) // if set, is told of each copy that the master starts
}

// holders scatters chunks: half of them over three racks, and the rest over two.
func (s *standIns) holders(chunk int) [3]int {
	hash := int(uint64(chunk) * 0x9E3779B97F4A7C15 >> 16)
	take := func(n int) (v int) {
		v, hash = hash%n, hash/n
		return v
	}
	first, perRack := chunk%s.servers, s.servers/s.racks
	second := first + take(2) + s.racks*(1+take(perRack-1))
	third := first + 2 + take(s.racks-2) + s.racks*take(perRack)
	return [3]int{first, second % s.servers, third % s.servers}
}

// start returns when all have reported; they go on sending heartbeats.
func (s *standIns) start(ctx context.Context, m *bigMaster, addr string) error {
	held := make([][]int32, s.servers)
	for chunk := range m.files {
		for _, server := range s.holders(chunk) {
			held[server] = append(held[server], int32(chunk))
		}
	}
	replicas := grpc.NewServer()
	gfsv1.RegisterReplicaServiceServer(replicas, s)
	pools := make([]*rpc.Pool, s.servers)
	var group errgroup.Group
	group.SetLimit(16)
	for server := range s.servers {
		port, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			return err
		}
		go replicas.Serve(port) //nolint:errcheck // It ends when the port is closed.
		pools[server] = rpc.NewPool(nil, nil)
		m.borrowed = append(m.borrowed, port, pools[server])
		at := &gfsv1.Location{Address: port.Addr().String(), Host: fmt.Sprint("server", server), Rack: fmt.Sprint(server % s.racks)}
		chunks := held[server]
		group.Go(func() error {
			return s.report(ctx, gfsv1.NewRegistryServiceClient(pools[server].Control(addr)), at, m.firstHandle, chunks)
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	usage, err := gfsv1.NewMasterServiceClient(pools[0].Control(addr)).Usage(ctx, &gfsv1.UsageRequest{Path: "/sample"})
	if err == nil && usage.GetStoredBytes() != 3*usage.GetBytes() {
		err = fmt.Errorf("the master has located %d bytes of replicas for %d of files", usage.GetStoredBytes(), usage.GetBytes())
	}
	return err
}

func (s *standIns) report(ctx context.Context, registry gfsv1.RegistryServiceClient, at *gfsv1.Location, firstHandle uint64, chunks []int32) error {
	terms, err := registry.Register(ctx, &gfsv1.RegisterRequest{ServerId: at.GetHost(), Location: at, FeatureLevel: uint32(release.Latest)})
	if err != nil {
		return err
	}
	req := &gfsv1.HeartbeatRequest{
		ServerId: at.GetHost(), Session: terms.GetSession(), Audit: terms.GetAudit(),
		Disks: []*gfsv1.DiskStatus{{Path: "/disk", FreeBytes: 1024 * bytesize.GiB}},
	}
	beat := func() error {
		req.Sequence++
		_, err := registry.Heartbeat(ctx, req)
		return err
	}
	for req.More = true; req.GetMore(); {
		batch := chunks[:min(len(chunks), reportBatch)]
		chunks, req.Report, req.More = chunks[len(batch):], new(gfsv1.Report), len(batch) < len(chunks)
		for _, chunk := range batch {
			req.Report.Handles = append(req.Report.Handles, firstHandle+uint64(chunk))
			req.Report.States = append(req.Report.States, gfsv1.ReplicaState_REPLICA_STATE_SOUND)
		}
		req.Report.Versions = req.GetReport().GetHandles()
		if err := beat(); err != nil {
			return err
		}
	}
	req.Report = nil
	go func() {
		for (at.GetRack() != "0" || !s.rackLost.Load()) && beat() == nil {
			time.Sleep(time.Duration(terms.GetHeartbeatInterval()))
		}
	}()
	return nil
}

func (s *standIns) Fence(context.Context, *gfsv1.FenceRequest) (*gfsv1.FenceResponse, error) {
	return &gfsv1.FenceResponse{Position: &gfsv1.Position{Length: 64 * bytesize.MiB}}, nil
}

func (s *standIns) CatchUp(_ context.Context, req *gfsv1.CatchUpRequest) (*gfsv1.CatchUpResponse, error) {
	if req.GetMode() == gfsv1.CatchUpMode_CATCH_UP_MODE_STAGE && s.copying != nil {
		s.copying(req.GetChunk().GetHandle())
	}
	return new(gfsv1.CatchUpResponse), nil
}
