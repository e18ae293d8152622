package main

import (
	"context"
	"fmt"

	"github.com/gfskit/gfskit/benchmarks/internal/netns"
	"github.com/gfskit/gfskit/internal/bytesize"
)

var figure3Study = study{"figure3", studyFigure3}

const (
	paperHosts = 16 // chunkservers, and clients
	// The data is for a --size of 1 GiB or more, and shrinks with a smaller one.
	// The topology shrinks below a quarter of that.
	fullBlocks  = 192
	sizePerHost = 16 * bytesize.MiB

	linkRate  = linkBits / 8e6 // in MB/s
	trunkRate = trunkBits / 8e6
)

// A panel is one workload of the paper's Figure 3.
type panel struct {
	title  string
	limit  func(clients int) float64 // in MB/s, as are the rates
	paper  map[int]float64           // the rates that its text states, by the number of clients
	floors map[int]float64           // the targets, in percent of the limit
	rates  []float64
}

func newPanels(servers int) (read, write, appends *panel) {
	read = &panel{
		title: "Reads", paper: map[int]float64{1: 10, 16: 94}, floors: map[int]float64{1: 90, 16: 85},
		limit: func(clients int) float64 { return min(float64(clients)*linkRate, trunkRate) },
	}
	write = &panel{
		title: "Writes", paper: map[int]float64{1: 6.3, 16: 35}, floors: map[int]float64{1: 88, 16: 70},
		limit: func(clients int) float64 { return min(float64(clients), float64(servers)/3) * linkRate },
	}
	appends = &panel{
		title: "Record appends", paper: map[int]float64{1: 6, 16: 4.8}, floors: map[int]float64{1: 85, 16: 80},
		limit: func(int) float64 { return linkRate },
	}
	return read, write, appends
}

func studyFigure3(ctx context.Context, l *lab) ([]figure, error) {
	network, err := netns.New(ctx)
	if err != nil {
		return []figure{{what: "Absent: " + err.Error()}}, ctx.Err()
	}
	l.borrowed = append(l.borrowed, network)

	servers := min(max(int(l.size/sizePerHost), 3), paperHosts)
	blocks := max(int(min(l.size, bytesize.GiB)*fullBlocks/bytesize.GiB), regionBlocks)
	var counts []int // of clients
	for n := 1; n <= servers; n *= 2 {
		counts = append(counts, n)
	}
	bed, err := l.testbed(ctx, network, servers, counts[len(counts)-1])
	if err != nil {
		return nil, err
	}

	read, write, appends := newPanels(servers)
	measure := func(p *panel, load string, clients, blocks int) error {
		rate, err := bed.rate(ctx, load, clients, blocks)
		if err == nil {
			fmt.Fprintf(l.log, "figure3: %s by %d: %.1f MB/s, %.1f%% of the limit\n", load, clients, rate, 100*rate/p.limit(clients))
			p.rates = append(p.rates, rate)
		}
		return err
	}
	for _, n := range counts { // the clients share one limit, so they share the data
		if err := measure(appends, "append", n, max(blocks/n, 1)); err != nil {
			return nil, err
		}
		if err := bed.purge(ctx, appendedPath); err != nil {
			return nil, err
		}
	}
	for i, n := range counts { // the last run's files stay, for the readers
		if i > 0 {
			if err := bed.purge(ctx, writtenDir); err != nil {
				return nil, err
			}
		}
		if err := measure(write, "write", n, blocks); err != nil {
			return nil, err
		}
	}
	for _, n := range counts {
		if err := measure(read, "read", n, blocks); err != nil {
			return nil, err
		}
	}

	var figures []figure
	panels := []*panel{read, write, appends}
	for _, p := range panels {
		figures = append(figures, p.figures(servers, counts)...)
	}
	return figures, l.plotFigure3(ctx, panels, counts)
}

func (p *panel) figures(servers int, counts []int) (figures []figure) {
	for i, n := range counts {
		f := figure{
			what: fmt.Sprintf("%s by %d, on %d chunkservers: %.1f of %.1f MB/s", p.title, n, servers, p.rates[i], p.limit(n)),
			unit: "%", values: []float64{100 * p.rates[i] / p.limit(n)},
		}
		if paper, stated := p.paper[n]; stated && servers == paperHosts {
			f.what, f.floor = fmt.Sprintf("%s; the paper has %g", f.what, paper), p.floors[n]
		}
		figures = append(figures, f)
	}
	return figures
}
