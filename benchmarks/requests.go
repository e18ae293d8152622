package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/testcluster"
)

var (
	requestsStudy = study{"requests", studyRequests}
	failoverStudy = study{"failover", studyFailover}
)

const callers = 64

// studyRequests has each caller on a connection of its own.
func studyRequests(ctx context.Context, l *lab) (figures []figure, err error) {
	for _, masters := range []int{1, 3} {
		more, err := measureRequests(ctx, l, masters)
		if err = errors.Join(err, l.clear()); err != nil {
			return nil, err
		}
		figures = append(figures, more...)
	}
	return figures, nil
}

func measureRequests(ctx context.Context, l *lab, masters int) ([]figure, error) {
	cluster, err := l.start(ctx, testcluster.Config{Masters: masters})
	if err != nil {
		return nil, err
	}
	clients, err := l.connectEach(ctx, callers, cluster)
	if err != nil {
		return nil, err
	}
	leader, err := awaitLeader(ctx, clients[0], cluster)
	if err != nil {
		return nil, err
	}
	empty := l.emptyCaller(callers, leader)
	calls := l.calls()
	with := fmt.Sprintf(" by %d clients, with %s", callers, map[int]string{1: "one master", 3: "three masters"}[masters])
	creates := figure{what: "Durable creates" + with, unit: "a second", floor: map[int]float64{1: 10_000, 3: 5_000}[masters]}
	stats := figure{what: "Stats" + with, unit: "a second"}
	ratio := figure{what: "Those stats, against empty gRPC calls to the same master", unit: "of their rate", floor: 0.7}
	for run := range l.runs + 1 { // the first warms up
		var rates []float64
		for _, call := range []func(caller int, path string) error{
			func(i int, path string) error { return createEmpty(ctx, clients[i], path) },
			func(i int, path string) error { _, err := clients[i].Stat(ctx, path); return err },
			func(i int, _ string) error { return empty(ctx, i, 0) },
		} {
			rate, err := callRate(calls, fmt.Sprint("/run", run, "/"), call)
			if err != nil {
				return nil, err
			}
			rates = append(rates, rate)
		}
		if run > 0 {
			creates.values, stats.values, ratio.values = append(creates.values, rates[0]), append(stats.values, rates[1]), append(ratio.values, rates[1]/rates[2])
		}
	}
	return []figure{creates, stats, ratio}, nil
}

func callRate(calls int64, dir string, call func(caller int, path string) error) (float64, error) {
	start := time.Now()
	_, err := shareCalls(callers, calls, func(caller int, n int64) (int64, error) { return 0, call(caller, fmt.Sprint(dir, n)) })
	return float64(calls) / time.Since(start).Seconds(), err
}

// awaitLeader returns the leader, once every master is live.
func awaitLeader(ctx context.Context, client *gfs.Client, cluster *testcluster.Cluster) (leader *testcluster.Process, err error) {
	err = poll(ctx, "every master is live", func() (bool, error) {
		status, err := client.Status(ctx)
		if err != nil {
			return false, err
		}
		leader = cluster.Masters[slices.IndexFunc(cluster.Masters, func(p *testcluster.Process) bool { return p.Addr == status.Leader })]
		return !slices.ContainsFunc(status.Masters, func(m gfs.MasterStatus) bool { return !m.Live }), nil
	})
	return leader, err
}

func studyFailover(ctx context.Context, l *lab) ([]figure, error) {
	cluster, err := l.start(ctx, testcluster.Config{Masters: 3, Chunkservers: 3})
	if err != nil {
		return nil, err
	}
	client, err := l.connect(ctx, cluster.Master.Addr)
	if err != nil {
		return nil, err
	}
	var killed *testcluster.Process
	puts := 0
	put := func() error { puts++; return putTinyFile(ctx, client, fmt.Sprint("/", puts)) }
	seconds, err := l.repeat(func() (err error) {
		if killed != nil {
			err = killed.Start(ctx)
		}
		if err == nil {
			killed, err = awaitLeader(ctx, client, cluster)
		}
		if err == nil {
			err = put()
			killed.Kill()
		}
		return err
	}, put)
	return []figure{{what: "From `kill -9` of the leader until a new file is durable", unit: "s", values: seconds, limit: 3}}, err
}
