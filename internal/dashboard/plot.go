package dashboard

import (
	"fmt"
	"slices"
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

// plotTraffic draws reads and writes to one scale.
func plotTraffic(samples []*gfsv1.TrafficSample) []plot {
	plots := []plot{{Title: "Read", Class: "read"}, {Title: "Written", Class: "written"}}
	series := [][]int64{rates(samples, (*gfsv1.Traffic).GetRead), rates(samples, (*gfsv1.Traffic).GetWritten)}
	top := int64(2 << 10)
	for _, rate := range slices.Concat(series...) {
		for top < rate {
			top *= 2
		}
	}
	var end int64
	span := time.Minute
	if len(samples) > 0 {
		end = samples[len(samples)-1].GetTime()
		span = max(span, time.Duration(end-samples[0].GetTime()).Round(time.Minute))
	}
	for i := range plots {
		p := &plots[i]
		p.Top, p.Middle, p.Span, p.HalfSpan = top, top/2, minutes(span), minutes(span/2)
		var line strings.Builder
		left := int64(plotSide)
		for j, rate := range series[i] {
			if age := end - samples[j+1].GetTime(); age >= 0 && age <= int64(span) {
				x := plotSide - plotSide*age/int64(span)
				fmt.Fprintf(&line, "%d,%d ", x, plotSide-plotSide*rate/top)
				p.Now, left = rate, min(left, x)
			}
		}
		p.Line = line.String()
		p.Area = fmt.Sprintf("%s%d,%d %d,%d", p.Line, plotSide, plotSide, left, plotSide)
	}
	return plots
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
