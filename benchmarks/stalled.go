package main

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/rpc"
)

var stalledStudy = study{"stalled", studyStalled}

// These are for a --size of 1 GiB or more, and shrink with a smaller one.
const (
	fullStalled       = 50
	fullStalledPeriod = 6 * time.Second
)

const stalledMemory = bytesize.Size(256 * bytesize.MiB)

// studyStalled has the troublemakers of the crowd press on chunkservers with little memory, beside a few who behave.
func studyStalled(ctx context.Context, l *lab) ([]figure, error) {
	scale := min(float64(l.size)/bytesize.GiB, 1)
	c := &crowd{
		content: make([]byte, max(int(scale*fullFile), 2*crowdPutBytes)),
		period:  max(time.Duration(scale*float64(fullStalledPeriod)), 100*time.Millisecond),
	}
	cluster, err := c.setUp(ctx, l)
	if err != nil {
		return nil, err
	}
	for _, p := range cluster.Chunkservers {
		p.Args = append(p.Args, "--memory", stalledMemory.String())
		if err := errors.Join(p.Stop(), p.Start(ctx)); err != nil {
			return nil, err
		}
	}

	var troublemakers sync.WaitGroup
	defer troublemakers.Wait()
	trouble, relent := context.WithCancel(ctx)
	defer relent()
	each := max(int(scale*fullStalled), 1)
	for range each {
		troublemakers.Go(func() { c.misbehave(trouble, slowly, (*crowd).readAll) })
		troublemakers.Go(func() { c.misbehave(trouble, stalling, (*crowd).putAll) })
	}
	clients, ctx := errgroup.WithContext(ctx)
	busy, rest := context.WithCancel(ctx)
	for _, do := range []operation{(*crowd).read, (*crowd).append, (*crowd).put} {
		clients.Go(func() error { return c.behave(ctx, busy, do) })
	}
	rpc.Sleep(ctx, 10*c.period)
	rest()
	if err := clients.Wait(); err != nil {
		return nil, err
	}

	var most int64
	for _, p := range cluster.Chunkservers {
		peak, err := p.PeakMemory()
		if err != nil {
			return nil, err
		}
		most = max(most, peak)
	}
	what := fmt.Sprintf("Peak memory of a chunkserver at `--memory %v`, with %d frozen writers and %[2]d slow readers", stalledMemory, each)
	return []figure{
		{what: what, unit: "MiB", values: []float64{float64(most) / bytesize.MiB}, limit: float64(stalledMemory / bytesize.MiB)},
		{what: "The slowest read, append or put beside them, none failed", unit: "s", values: []float64{c.slowest.Seconds()}},
	}, nil
}
