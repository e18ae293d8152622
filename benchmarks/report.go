package main

import (
	"fmt"
	"io"
	"runtime"
	"slices"
	"strings"
)

var (
	rowColumns   = []string{"Work", "Contestant", "Seconds", "Rate", "Speed of gfs, as a ratio", "Notes"}
	studyColumns = []string{"Work", "Figure", "Measured"}
)

// A table prints results. Only one for the terminal judges them, since the docs give no targets.
type table struct {
	io.Writer
	judges bool
}

func printHeading(out io.Writer, opts options) {
	fmt.Fprintf(out, "%s/%s, %d CPUs, %s, inputs of %s. A figure with a range is the median of %d runs; any other is from one.\n",
		runtime.GOOS, runtime.GOARCH, runtime.NumCPU(), runtime.Version(), opts.size, opts.runs)
}

func printColumns(out io.Writer, titles ...string) {
	fmt.Fprintln(out)
	printCells(out, titles...)
	printCells(out, slices.Repeat([]string{"---"}, len(titles))...)
}

func (t table) printFigures(name string, figures []figure) {
	for _, f := range figures {
		if len(f.values) == 0 { // what says why
			printCells(t, name, f.what, "")
			continue
		}
		decimals := 1
		if median(f.values) < 10 {
			decimals = 2
		} else if median(f.values) >= 100 {
			decimals = 0
		}
		measured := spread(f.values, decimals) + " " + f.unit
		if t.judges && f.floor > 0 {
			measured += "; " + verdict(median(f.values) >= f.floor, fmt.Sprintf("%g or more", f.floor))
		}
		if t.judges && f.limit > 0 {
			measured += "; " + verdict(median(f.values) <= f.limit, fmt.Sprintf("at most %g %s", f.limit, f.unit))
		}
		printCells(t, name, f.what, measured)
		name = ""
	}
}

func (t table) printResult(r row, res *result) {
	ours := res.seconds[0]
	var notes []string
	if t.judges && r.maxTime > 0 {
		notes = append(notes, verdict(median(ours) < r.maxTime.Seconds(), "under "+r.maxTime.String()))
	}
	if t.judges && r.minRate > 0 {
		notes = append(notes, verdict(float64(res.calls)/median(ours) >= r.minRate, fmt.Sprintf("%g a second or more", r.minRate)))
	}
	if res.note != nil {
		notes = append(notes, res.note())
	}
	printCells(t, r.name, res.gfs.name, spread(ours, 3), res.rate(ours), "", strings.Join(notes, "; "))

	for i, rival := range res.rivals {
		if rival.absent != nil {
			printCells(t, "", rival.name, "", "", "", "absent: "+rival.absent.Error())
			continue
		}
		theirs := res.seconds[i+1]
		ratios := make([]float64, len(ours))
		for round := range ratios {
			ratios[round] = theirs[round] / ours[round]
		}
		note := ""
		if t.judges && rival.minRatio > 0 {
			note = verdict(median(ratios) >= rival.minRatio, fmt.Sprintf("%.3g or more", rival.minRatio))
		}
		printCells(t, "", rival.name, spread(theirs, 3), res.rate(theirs), spread(ratios, 2), note)
	}
}

func (c *contest) rate(seconds []float64) string {
	switch {
	case c.bytes > 0:
		return fmt.Sprintf("%.0f MB/s", float64(c.bytes)/1e6/median(seconds))
	case c.calls > 0:
		return fmt.Sprintf("%.0f a second", float64(c.calls)/median(seconds))
	}
	return ""
}

func printCells(out io.Writer, cells ...string) {
	fmt.Fprintf(out, "| %s |\n", strings.Join(cells, " | "))
}

func verdict(met bool, target string) string {
	if met {
		return "meets the target of " + target
	}
	return "MISSES the target of " + target
}

func spread(values []float64, decimals int) string {
	if len(values) == 1 {
		return fmt.Sprintf("%.*f", decimals, values[0])
	}
	return fmt.Sprintf("%.*f (%.*f–%.*f)", decimals, median(values), decimals, slices.Min(values), decimals, slices.Max(values))
}

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}
