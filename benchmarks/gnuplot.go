package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
)

// errNoGnuplot means that gnuplot is not on PATH.
var errNoGnuplot = errors.New("gnuplot is absent")

// A white background keeps the black labels legible on a dark page.
const plotPreamble = "set terminal svg size 900,500 font 'sans-serif,13' background 'white' noenhanced\n"

// drawSVG runs a script and writes what it plots to svgPath. The script must not
// set the output. It may change the size, with "set terminal svg size W,H".
func drawSVG(ctx context.Context, svgPath, gnuplotScript string) error {
	program, err := exec.LookPath("gnuplot")
	if err != nil {
		return errNoGnuplot
	}
	var stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, program, "--default-settings")
	cmd.Stdin = strings.NewReader(plotPreamble + gnuplotScript)
	cmd.Stderr = &stderr
	svg, err := cmd.Output()
	if err != nil {
		return fmt.Errorf("gnuplot: %w: %s", err, bytes.TrimSpace(stderr.Bytes()))
	}
	return os.WriteFile(svgPath, svg, 0o644)
}
