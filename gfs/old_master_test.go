package gfs_test

import (
	"context"
	"net"
	"testing"

	"google.golang.org/grpc"

	"github.com/gfskit/gfskit/gfs"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// oldMaster knows just enough calls to open a file.
type oldMaster struct {
	gfsv1.UnimplementedMasterServiceServer
}

func (oldMaster) GetCluster(context.Context, *gfsv1.GetClusterRequest) (*gfsv1.GetClusterResponse, error) {
	return &gfsv1.GetClusterResponse{ClusterId: "old", ChunkSize: mib}, nil
}

func (oldMaster) Create(context.Context, *gfsv1.CreateRequest) (*gfsv1.CreateResponse, error) {
	return &gfsv1.CreateResponse{Id: 5}, nil
}

func TestAMasterThatLacksTheNewCalls(t *testing.T) {
	t.Parallel()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	server := grpc.NewServer()
	gfsv1.RegisterMasterServiceServer(server, oldMaster{})
	go func() { _ = server.Serve(listener) }()
	defer server.Stop()
	c, err := gfs.Connect(t.Context(), gfs.Config{Masters: []string{listener.Addr().String()}})
	must(t, err)
	defer c.Close()

	wantError(t, failure(open(t, c, "/f").EndLeases(t.Context())), gfs.ErrNeedsUpgrade)
	wantMarked(t, c)
}
