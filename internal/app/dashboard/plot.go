package dashboard

import (
	"fmt"
	"strings"
	"time"

	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

const (
	// A plot is drawn in a square of this side, which the page stretches.
	plotSide = 1000
	// smoothing is the samples over which a rate is taken, since heartbeats keep no step with them.
	smoothing = 5
)

// plot is a rate over time, which ends now at its right edge.
type plot struct {
	Title, Class string
	// Line and Area are SVG points.
	Line, Area string
	// These are bytes a second. Top is the top edge, and Middle half of it.
	Now, Top, Middle int64
	Span, HalfSpan   string
}

func plotTraffic(samples []*gfsv1.TrafficSample) []plot {
	return []plot{newPlot("Read", samples, (*gfsv1.Traffic).GetRead), newPlot("Written", samples, (*gfsv1.Traffic).GetWritten)}
}

func newPlot(title string, samples []*gfsv1.TrafficSample, bytes func(*gfsv1.Traffic) int64) plot {
	var end int64
	span := time.Minute
	if len(samples) > 0 {
		end = samples[len(samples)-1].GetTime()
		span = max(span, time.Duration(end-samples[0].GetTime()).Round(time.Minute))
	}
	p := plot{Title: title, Class: strings.ToLower(title), Top: 2 << 10, Span: minutes(span), HalfSpan: minutes(span / 2)}
	var xs, ys []int64
	for i, rate := range rates(samples, bytes) {
		if age := end - samples[i+1].GetTime(); age >= 0 && age <= int64(span) {
			xs, ys, p.Now = append(xs, plotSide-plotSide*age/int64(span)), append(ys, rate), rate
			for p.Top < rate {
				p.Top *= 2
			}
		}
	}
	if p.Middle = p.Top / 2; len(xs) == 0 {
		return p
	}
	var line strings.Builder
	for i, x := range xs {
		fmt.Fprintf(&line, "%d,%d ", x, plotSide-plotSide*ys[i]/p.Top)
	}
	p.Line = line.String()
	p.Area = fmt.Sprintf("%s%d,%d %d,%d", p.Line, plotSide, plotSide, xs[0], plotSide)
	return p
}

// rates returns the bytes a second at each sample but the first.
func rates(samples []*gfsv1.TrafficSample, bytes func(*gfsv1.Traffic) int64) (rates []int64) {
	for i := 1; i < len(samples); i++ {
		from, to := samples[max(i-smoothing, 0)], samples[i]
		elapsed := max(time.Duration(to.GetTime()-from.GetTime()), time.Millisecond) // the clock may be set back
		rates = append(rates, int64(float64(bytes(to.GetTotal())-bytes(from.GetTotal()))/elapsed.Seconds()))
	}
	return rates
}

func minutes(d time.Duration) string {
	if d < time.Minute {
		return fmt.Sprintf("%g s", d.Seconds())
	}
	return fmt.Sprintf("%g min", d.Minutes())
}
