package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/benchmarks/internal/netns"
	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/testcluster"
)

const (
	linkBits  = 100e6
	trunkBits = 1e9
)

// A testbed is the paper's network: the servers on one switch, and the clients on the other.
type testbed struct {
	network *netns.Network
	cluster *testcluster.Cluster
	clients []*netns.Host
}

func (l *lab) testbed(ctx context.Context, network *netns.Network, servers, clients int) (_ *testbed, err error) {
	hosts := make([]*netns.Host, 1+servers+clients)
	for i := range hosts {
		if hosts[i], err = network.AddHost(ctx, min(i/(1+servers), 1)); err != nil {
			return nil, err
		}
	}
	cluster, err := l.start(ctx, testcluster.Config{Chunkservers: servers, Place: func() (string, []string) {
		host := hosts[0]
		hosts = hosts[1:]
		return host.IP, host.Enter()
	}})
	return &testbed{network, cluster, hosts}, err
}

// rate returns the MB/s of that many clients together, from their common start
// until the last has finished. Only for that time are the links slow.
func (t *testbed) rate(ctx context.Context, load string, clients, blocks int) (float64, error) {
	var took time.Duration
	err := t.network.Shaped(ctx, linkBits, trunkBits, func() (err error) {
		took, err = t.run(ctx, load, clients, blocks)
		return err
	})
	if check := "check-" + load; err == nil && loads[check] != nil {
		_, err = t.run(ctx, check, clients, blocks)
	}
	return float64(clients*blocks) * blockBytes / 1e6 / took.Seconds(), err
}

func (t *testbed) run(ctx context.Context, load string, clients, blocks int) (time.Duration, error) {
	self, err := os.Executable()
	if err != nil {
		return 0, err
	}
	// The clients share a stdin, so that closing it starts them all.
	gate, open, err := os.Pipe()
	if err != nil {
		return 0, err
	}
	defer gate.Close()
	group, ctx := errgroup.WithContext(ctx)
	var ready sync.WaitGroup
	ready.Add(clients)
	ends := make([]int64, clients)
	for i, host := range t.clients[:clients] {
		group.Go(func() error {
			var stderr strings.Builder
			cmd := t.command(ctx, host, self, peerArgument, "load", t.cluster.Master.Addr, load, fmt.Sprint(i, clients, blocks, len(t.clients)))
			cmd.Stdin, cmd.Stderr = gate, &stderr
			stdout, err := cmd.StdoutPipe()
			if err = errors.Join(err, cmd.Start()); err != nil {
				ready.Done()
				return err
			}
			lines := bufio.NewReader(stdout)
			_, _ = lines.ReadString('\n') // if it has ended instead, Wait says why
			ready.Done()
			_, err = fmt.Fscan(lines, &ends[i])
			if failure := cmd.Wait(); failure != nil {
				return fmt.Errorf("%s, client %d of %d: %w: %s", load, i+1, clients, failure, &stderr)
			}
			return err
		})
	}
	ready.Wait()
	start := time.Now()
	err = errors.Join(open.Close(), group.Wait())
	return time.Unix(0, slices.Max(ends)).Sub(start), err
}

// command prepares a program on a host. Like any client of the cluster, it ends with this process.
func (t *testbed) command(ctx context.Context, host *netns.Host, args ...string) *exec.Cmd {
	cmd, client := host.Command(ctx, args...), t.cluster.Command(ctx)
	cmd.Env, cmd.SysProcAttr = client.Env, client.SysProcAttr
	return cmd
}

// purge deletes a path, and waits until the cluster is empty.
func (t *testbed) purge(ctx context.Context, path string) error {
	rm := t.cluster.Command(ctx, "rm", "-r", "--purge", path)
	if _, err := testcluster.Output(t.command(ctx, t.clients[0], rm.Args...)); err != nil {
		return err
	}
	return poll(ctx, "the space of purged files is free", func() (bool, error) { return t.cluster.StoredBytes() < bytesize.MiB, nil })
}
