package main

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

const figure3Layout = `set terminal svg size 1080,380
set multiplot layout 1,3
set xlabel 'Clients'
set ylabel 'MB/s, of all clients together'
set xrange [0:17]
set xtics (1, 4, 8, 12, 16) nomirror
set ytics nomirror
set border 3
set grid ytics linecolor '#dddddd' dashtype solid
set key bottom right
`

func (l *lab) plotFigure3(ctx context.Context, panels []*panel, counts []int) error {
	if l.out == "" {
		return nil
	}
	var script strings.Builder
	script.WriteString(figure3Layout)
	most := counts[len(counts)-1]
	for _, p := range panels {
		fmt.Fprintf(&script, "set title '%s'\nset yrange [0:%g]\n", p.title, 1.1*max(p.limit(most), p.paper[paperHosts]))
		script.WriteString(`plot '-' title 'Network limit' with lines dashtype 2 linecolor '#555555', ` +
			`'-' title 'gfs' with linespoints pointtype 7 pointsize 0.7 linewidth 2 linecolor '#0072b2', ` +
			`'-' title 'The paper' with points pointtype 5 pointsize 0.7 linecolor '#d55e00'` + "\n")
		for n := 1; n <= most; n++ {
			fmt.Fprintln(&script, n, p.limit(n))
		}
		script.WriteString("e\n")
		for i, n := range counts {
			fmt.Fprintln(&script, n, p.rates[i])
		}
		script.WriteString("e\n")
		for _, n := range slices.Sorted(maps.Keys(p.paper)) {
			fmt.Fprintln(&script, n, p.paper[n])
		}
		script.WriteString("e\n")
	}
	script.WriteString("unset multiplot\n")
	svg := filepath.Join(l.out, "figure3.svg")
	err := drawSVG(ctx, svg, script.String())
	if errors.Is(err, errNoGnuplot) {
		fmt.Fprintln(l.log, "figure3: no plot:", err)
		return os.RemoveAll(svg) // an older one would contradict the table
	}
	return err
}
