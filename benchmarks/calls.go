package main

import (
	"context"
	"fmt"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc/health/grpc_health_v1"

	"github.com/gfskit/gfskit/benchmarks/internal/rivals"
	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/rpc"
	"github.com/gfskit/gfskit/internal/testcluster"
)

// jvmWarmups is how many more rounds HDFS takes to reach a steady rate of small calls.
const jvmWarmups = 2

// calls returns how many small calls make a run.
func (l *lab) calls() int64 { return int64(l.size) / (32 * bytesize.KiB) }

// shareCalls has some clients make the calls from 1 to calls, and adds up what they return.
func shareCalls(clients int, calls int64, call func(client int, n int64) (int64, error)) (int64, error) {
	var begun, sum atomic.Int64
	var group errgroup.Group
	for client := range clients {
		group.Go(func() error {
			for n := begun.Add(1); n <= calls; n = begun.Add(1) {
				value, err := call(client, n)
				if err != nil {
					return err
				}
				sum.Add(value)
			}
			return nil
		})
	}
	err := group.Wait()
	return sum.Load(), err
}

// summer makes a contestant of calls whose answers must add up to want.
func summer(name string, want int64, calls func(context.Context) (int64, error)) contestant {
	var got int64
	return contestant{
		name: name,
		run: func(ctx context.Context) (err error) {
			got, err = calls(ctx)
			return err
		},
		check: func(context.Context) error { return checkSum(got, want) },
	}
}

func checkSum(got, want int64) error {
	if got != want {
		return fmt.Errorf("its answers add up to %d, not %d", got, want)
	}
	return nil
}

// connectEach returns clients that share no connection.
func (l *lab) connectEach(ctx context.Context, count int, cluster *testcluster.Cluster) (clients []*gfs.Client, err error) {
	clients = make([]*gfs.Client, count)
	for i := 0; i < count && err == nil; i++ {
		clients[i], err = l.connect(ctx, cluster.Master.Addr)
	}
	return clients, err
}

// emptyCaller returns a function that makes a client's nth call of gRPC's health
// check, to the servers in turn. Each client has its own connection to each.
func (l *lab) emptyCaller(clients int, servers ...*testcluster.Process) func(ctx context.Context, client int, n int64) error {
	stubs := make([][]grpc_health_v1.HealthClient, clients)
	for i := range stubs {
		pool := rpc.NewPool(nil, nil)
		l.borrowed = append(l.borrowed, pool)
		for _, server := range servers {
			stubs[i] = append(stubs[i], grpc_health_v1.NewHealthClient(pool.Control(server.Addr)))
		}
	}
	return func(ctx context.Context, client int, n int64) error {
		_, err := stubs[client][n%int64(len(servers))].Check(ctx, new(grpc_health_v1.HealthCheckRequest))
		return err
	}
}

func (l *lab) emptyCalls(clients int, servers ...*testcluster.Process) contestant {
	call := l.emptyCaller(clients, servers...)
	return summer("empty gRPC calls to the same servers", l.calls(), func(ctx context.Context) (int64, error) {
		return shareCalls(clients, l.calls(), func(client int, n int64) (int64, error) { return 1, call(ctx, client, n) })
	})
}

// enterHDFSClients adds a rival whose run and check are those that work returns.
func (l *lab) enterHDFSClients(ctx context.Context, c *contest, rival contestant, work func(*rivals.HDFS) (contestant, error)) error {
	return l.enter(c, "hdfs", rival, func(rival *contestant) error {
		hdfs, err := l.hdfs(ctx)
		if err != nil {
			return err
		}
		calls, err := work(hdfs)
		rival.run, rival.check, c.extraWarmups = calls.run, calls.check, jvmWarmups
		return err
	})
}
