package gfs_test

import (
	"io/fs"
	"testing"

	"github.com/gfskit/gfskit/gfs/internal/checksum"
	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/rpc"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

func TestPushedDataIsWholeBlocksForOneChunk(t *testing.T) {
	t.Parallel()
	c, ctx, data := startTeam(t), t.Context(), []byte("x")
	own, err := auth.Load(c.authority.User("eve"))
	must(t, err)
	pool := rpc.NewPool(nil, own)
	defer pool.Close()
	master := gfsv1.NewMasterServiceClient(pool.Control(c.Master.Addr()))
	cluster, err := master.GetCluster(ctx, new(gfsv1.GetClusterRequest))
	must(t, err)
	lease := func(path string) (*gfsv1.ChunkRef, []*gfsv1.Location) {
		put(t, c.eve, path, data)
		info, err := c.eve.Stat(ctx, path)
		must(t, err)
		leased, err := master.Lease(ctx, &gfsv1.LeaseRequest{File: info.CreationID()})
		must(t, err)
		chunk := leased.GetChunk()
		return &gfsv1.ChunkRef{ClusterId: cluster.GetClusterId(), Handle: chunk.GetHandle(), Version: chunk.GetVersion(), Token: chunk.GetToken()}, chunk.GetReplicas()
	}
	one, chain := lease("/eve/one")
	other, replicas := lease("/eve/other")
	push := func(piece uint64, size int64) error {
		stream, err := gfsv1.NewChunkServiceClient(pool.Data(chain[0].GetAddress())).Push(ctx)
		must(t, err)
		must(t, stream.Send(&gfsv1.PushRequest{Chunk: one, Forward: []string{chain[1].GetAddress()}, Piece: piece, Size: size, Sums: checksum.Blocks(data), Data: data}))
		if size > 1 {
			must(t, stream.CloseSend())
		}
		return failure(stream.Recv())
	}
	wantError(t, push(1, 2), fs.ErrInvalid)

	// Otherwise each replica could be given different data, by way of other chunks' chains.
	must(t, push(2, 1))
	mutate, err := gfsv1.NewChunkServiceClient(pool.Data(replicas[0].GetAddress())).Mutate(ctx)
	must(t, err)
	must(t, mutate.Send(&gfsv1.MutateRequest{Chunk: other, Piece: 2}))
	wantError(t, failure(mutate.Recv()), fs.ErrInvalid)
}
