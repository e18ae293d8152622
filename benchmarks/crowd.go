package main

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/rpc"
	"github.com/gfskit/gfskit/internal/testcluster"
)

var crowdStudy = study{"crowd", studyCrowd}

// These are for a --size of 1 GiB or more, and shrink with a smaller one.
const (
	fullCrowd  = 1000
	fullPeriod = 20 * time.Second
	fullFile   = 64 * bytesize.MiB
)

const (
	crowdPause     = 500 * time.Millisecond // the most between one client's operations
	crowdReadBytes = 256 * bytesize.KiB
	crowdPutBytes  = bytesize.MiB

	crowdMasterMemory      = 192 * bytesize.MiB
	crowdChunkserverMemory = 512 * bytesize.MiB
)

type crowd struct {
	config  gfs.Config
	content []byte // of /file
	period  time.Duration
	memory  map[*testcluster.Process]bytesize.Size // each one's --memory

	mu      sync.Mutex
	done    int
	slowest time.Duration
}

type operation func(c *crowd, ctx context.Context, client *gfs.Client) error

// With a slow reader and a stalled writer, mix is twenty clients.
var mix = slices.Concat(
	slices.Repeat([]operation{(*crowd).stat}, 8),
	slices.Repeat([]operation{(*crowd).read}, 5),
	slices.Repeat([]operation{(*crowd).append}, 4),
	[]operation{(*crowd).put},
)

func studyCrowd(ctx context.Context, l *lab) (figures []figure, err error) {
	scale, team := min(float64(l.size)/bytesize.GiB, 1), len(mix)+2
	teams := max(int(scale*fullCrowd)/team, 1)
	c := &crowd{
		content: make([]byte, max(int(scale*fullFile), 2*crowdPutBytes)),
		period:  max(time.Duration(scale*float64(fullPeriod)), 100*time.Millisecond),
	}
	cluster, err := c.setUp(ctx, l)
	if err != nil {
		return nil, err
	}

	// The troublemakers stay until every other client has finished what it began.
	var troublemakers sync.WaitGroup
	defer troublemakers.Wait()
	trouble, relent := context.WithCancel(ctx)
	defer relent()
	clients, ctx := errgroup.WithContext(ctx)
	busy, rest := context.WithCancel(ctx)
	defer rest()
	for range teams {
		troublemakers.Go(func() { c.misbehave(trouble, slowly, (*crowd).readAll) })
		troublemakers.Go(func() { c.misbehave(trouble, stalling, (*crowd).putAll) })
		for _, do := range mix {
			clients.Go(func() error { return c.behave(ctx, busy, do) })
		}
	}

	start := time.Now()
	for _, period := range []time.Duration{c.period, 3 * c.period, 9 * c.period} {
		rpc.Sleep(ctx, period)
		for _, p := range cluster.Processes() {
			peak, failure := p.PeakMemory()
			err = errors.Join(err, failure)
			what := fmt.Sprintf("Peak memory of %s, with --memory %v, after %v more of %d clients", p.Name, c.memory[p], period, teams*team)
			figures = append(figures, figure{what: what, unit: "MiB", values: []float64{float64(peak) / bytesize.MiB}, limit: float64(c.memory[p]) / bytesize.MiB})
		}
	}
	rest()
	if err := errors.Join(err, clients.Wait()); err != nil {
		return nil, err
	}
	return append(figures,
		figure{what: "Operations of the well-behaved clients, none failed", unit: "a second", values: []float64{float64(c.done) / time.Since(start).Seconds()}},
		figure{what: "The slowest of them", unit: "s", values: []float64{c.slowest.Seconds()}},
	), nil
}

func (c *crowd) setUp(ctx context.Context, l *lab) (*testcluster.Cluster, error) {
	cluster, err := l.start(ctx, testcluster.Config{Chunkservers: 3, TLS: true})
	if err != nil {
		return nil, err
	}
	c.memory = map[*testcluster.Process]bytesize.Size{}
	for _, p := range cluster.Processes() {
		c.memory[p] = cmp.Or(l.memory.chunkserver, crowdChunkserverMemory)
		if p == cluster.Master {
			c.memory[p] = cmp.Or(l.memory.master, crowdMasterMemory)
		}
		p.Args = append(p.Args, "--memory", c.memory[p].String())
		if err := errors.Join(p.Stop(), p.Start(ctx)); err != nil {
			return nil, err
		}
	}
	c.config.Masters = []string{cluster.Master.Addr}
	if c.config.Credentials, err = cluster.Issue(ctx, "crowd"); err != nil {
		return nil, err
	}
	_, _ = rand.NewChaCha8([32]byte{}).Read(c.content) // it never fails
	put := cluster.Command(ctx, "put", "-", "/file")
	put.Stdin = bytes.NewReader(c.content)
	if _, err := testcluster.Output(put); err != nil {
		return nil, err
	}
	_, err = cluster.Run(ctx, "chmod", "1777", "/")
	return cluster, err
}

// arrive spreads the clients over half a period, since one process does the handshakes of them all.
func (c *crowd) arrive(ctx context.Context) { rpc.Sleep(ctx, rand.N(c.period/2)) }

// behave repeats an operation while the crowd is busy, and at least once.
func (c *crowd) behave(ctx, busy context.Context, do operation) error {
	c.arrive(busy)
	client, err := gfs.Connect(ctx, c.config)
	if err != nil {
		return err
	}
	defer client.Close()
	for again := true; again; again = rpc.Sleep(busy, rand.N(crowdPause)) {
		start := time.Now()
		if err := do(c, ctx, client); err != nil {
			return fmt.Errorf("a well-behaved client failed: %w", err)
		}
		c.mu.Lock()
		c.done, c.slowest = c.done+1, max(c.slowest, time.Since(start))
		c.mu.Unlock()
	}
	return nil
}

func (c *crowd) stat(ctx context.Context, client *gfs.Client) error {
	_, err := client.Stat(ctx, "/file")
	return err
}

func (c *crowd) read(ctx context.Context, client *gfs.Client) error {
	f, err := client.Open(ctx, "/file")
	if err != nil {
		return err
	}
	defer f.Close()
	got, offset := make([]byte, crowdReadBytes), rand.IntN(len(c.content)-crowdReadBytes)
	if _, err := f.ReadAt(got, int64(offset)); err != nil {
		return err
	}
	if !bytes.HasPrefix(c.content[offset:], got) {
		return fmt.Errorf("/file differs after byte %d", offset)
	}
	return nil
}

func (c *crowd) append(ctx context.Context, client *gfs.Client) error {
	f, err := client.OpenOrCreate(ctx, "/log")
	if err != nil {
		return err
	}
	defer f.Close()
	_, err = f.Append(ctx, c.content[:bytesize.KiB])
	return err
}

func (c *crowd) put(ctx context.Context, client *gfs.Client) error {
	return putAndPurge(ctx, client, c.content[:crowdPutBytes])
}

func (c *crowd) putAll(ctx context.Context, client *gfs.Client) error {
	return putAndPurge(ctx, client, c.content)
}

func putAndPurge(ctx context.Context, client *gfs.Client, content []byte) error {
	path := fmt.Sprint("/put", rand.Uint64())
	w, err := client.Create(ctx, path)
	if err != nil {
		return err
	}
	defer w.Abort()
	if _, err := w.Write(content); err != nil {
		return err
	}
	if err := w.Close(); err != nil {
		return err
	}
	return client.Purge(ctx, path)
}

func (c *crowd) readAll(ctx context.Context, client *gfs.Client) error {
	f, err := client.Open(ctx, "/file")
	if err != nil {
		return err
	}
	defer f.Close()
	_, err = f.WriteTo(io.Discard)
	return err
}
