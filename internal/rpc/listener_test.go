package rpc

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/gfskit/gfskit/internal/fault"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

type identifyServer struct {
	gfsv1.UnimplementedRegistryServiceServer
}

func (identifyServer) Identify(context.Context, *gfsv1.IdentifyRequest) (*gfsv1.IdentifyResponse, error) {
	return new(gfsv1.IdentifyResponse), nil
}

func TestAFullServerTellsUsersWhyAndStillAdmitsServers(t *testing.T) {
	for remedy, cfg := range map[string]ServerConfig{"--memory": {Memory: 16 * connectionBytes}, "limit on open files": {Descriptors: 16}} {
		server, err := Listen(cfg)
		must(t, err)
		gfsv1.RegisterMasterServiceServer(server, statServer{handle: func(context.Context) error { return nil }})
		gfsv1.RegisterRegistryServiceServer(server, identifyServer{})
		server.Start()
		defer server.Close()
		connect := func() *Pool {
			pool := NewPool(nil, nil)
			t.Cleanup(func() { pool.Close() })
			return pool
		}
		stat := func(pool *Pool) error {
			_, err := gfsv1.NewMasterServiceClient(pool.Control(server.Addr())).Stat(t.Context(), new(gfsv1.StatRequest))
			return err
		}
		var users []*Pool
		for i := range 14 {
			users = append(users, connect())
			must(t, stat(users[i]))
		}
		late := connect()
		if err := stat(late); fault.KindOf(err) != fault.Unavailable || !strings.Contains(err.Error(), "14 connections; raise its "+remedy) {
			t.Fatalf("one user too many got %v", err)
		}
		daemon := connect()
		_, err = gfsv1.NewRegistryServiceClient(daemon.Control(server.Addr())).Identify(t.Context(), new(gfsv1.IdentifyRequest))
		must(t, err)
		must(t, stat(daemon))

		users[0].Close()
		users[1].Close()
		must(t, Retry(t.Context(), time.Minute, func() error { return stat(late) }))
	}
}
