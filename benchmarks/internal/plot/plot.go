// Package plot draws SVG files with gnuplot.
package plot

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
)

// ErrAbsent means that gnuplot is not on PATH.
var ErrAbsent = errors.New("gnuplot is absent")

// A white background keeps the black labels legible on a dark page.
const preamble = "set terminal svg size 900,500 font 'sans-serif,13' background 'white' noenhanced\n"

// Draw runs a script and writes what it plots to svgPath. The script must not
// set the output. It may change the size, with "set terminal svg size W,H".
func Draw(ctx context.Context, svgPath, gnuplotScript string) error {
	program, err := exec.LookPath("gnuplot")
	if err != nil {
		return ErrAbsent
	}
	var stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, program, "--default-settings")
	cmd.Stdin = strings.NewReader(preamble + gnuplotScript)
	cmd.Stderr = &stderr
	svg, err := cmd.Output()
	if err != nil {
		return fmt.Errorf("gnuplot: %w: %s", err, bytes.TrimSpace(stderr.Bytes()))
	}
	return os.WriteFile(svgPath, svg, 0o644)
}
