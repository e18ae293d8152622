package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Each row and study has its own NAME.md and NAME.svg in --out, so that
// measuring one again leaves the others as they were.

func (l *lab) saveResult(ctx context.Context, r row, res *result) error {
	if l.out == "" {
		return nil
	}
	svg := filepath.Join(l.out, r.name+".svg")
	err := drawSVG(ctx, svg, barScript(r.name, res))
	if errors.Is(err, errNoGnuplot) {
		fmt.Fprintf(l.log, "%s: no plot, since %v\n", r.name, err)
		err = os.RemoveAll(svg) // an older one would contradict the table
	}
	return errors.Join(err, l.savePage(r.name, rowColumns, func(t table) { t.printResult(r, res) }))
}

func (l *lab) saveFigures(name string, figures []figure) error {
	if l.out == "" {
		return nil
	}
	return l.savePage(name, studyColumns, func(t table) { t.printFigures(name, figures) })
}

func (l *lab) savePage(name string, columns []string, printLines func(table)) error {
	var page bytes.Buffer
	fmt.Fprintf(&page, "# %s\n\n", name)
	printHeading(&page, l.options)
	printColumns(&page, columns...)
	printLines(table{Writer: &page})
	if _, err := os.Stat(filepath.Join(l.out, name+".svg")); err == nil {
		fmt.Fprintf(&page, "\n![A plot of %[1]s](%[1]s.svg)\n", name)
	}
	return os.WriteFile(filepath.Join(l.out, name+".md"), page.Bytes(), 0o666)
}

// barScript draws a bar to each contestant's median time, and a line over its range.
func barScript(name string, res *result) string {
	const ourColor, theirColor = 0x2b7bba, 0xbbbbbb
	var data strings.Builder
	bars, longest := 0, 0.0
	for i, c := range append([]contestant{res.gfs}, res.rivals...) {
		if c.absent != nil {
			continue
		}
		seconds, color := res.seconds[i], theirColor
		if i == 0 {
			color = ourColor
		}
		fmt.Fprintf(&data, "%d %q %g %g %g %d \"%.3g s\"\n", bars, c.name, median(seconds), slices.Min(seconds), slices.Max(seconds), color, median(seconds))
		bars, longest = bars+1, max(longest, slices.Max(seconds))
	}
	return fmt.Sprintf(`$bars << END
%sEND
set terminal svg size 900,%d
set title "%s: the median time and its range; shorter is faster"
set xlabel "Seconds"
set xrange [0:%g]
set yrange [%d-0.4:-0.6]
set border 3
set xtics nomirror
set ytics nomirror scale 0
set grid xtics
set style fill solid noborder
unset key
plot $bars using 3:1:(0):3:($1-0.3):($1+0.3):6:ytic(2) with boxxyerror linecolor rgb variable, \
     $bars using 3:1:4:5 with xerrorbars pointtype -1 linecolor "black", \
     $bars using 5:1:7 with labels left offset 1,0
`, &data, 120+40*bars, name, 1.15*longest, bars)
}
