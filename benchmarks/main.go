// Benchmarks times gfs beside the limits of the machine that it runs on, and
// prints the results as a Markdown table. See docs/benchmarks.md.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/pflag"

	"github.com/gfskit/gfskit/internal/bytesize"
)

// rows is the table, in order. To add one, write its file and list it here.
var rows = []row{putRow, getRow, wordcountRow, coldStartRow}

type options struct {
	rows   []string
	size   bytesize.Size
	runs   int
	dir    string
	text   string
	binary string
}

func main() {
	serveAsPeer()

	opts := options{size: bytesize.GiB}
	pflag.StringSliceVar(&opts.rows, "rows", rowNames(), "rows to measure")
	pflag.Var(&opts.size, "size", "size of each input")
	pflag.IntVar(&opts.runs, "runs", 5, "timed runs of each contestant, after one to warm up")
	pflag.StringVar(&opts.dir, "dir", os.TempDir(), "directory on the disk to measure")
	pflag.StringVar(&opts.text, "text", "/usr/share/dictd/gcide.dict.dz", "text to repeat for word counts, plain or gzip")
	pflag.StringVar(&opts.binary, "gfs", "", "gfs executable (default: build it)")
	pflag.Parse()

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, opts, os.Stdout, os.Stderr)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "benchmarks:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, opts options, out, log io.Writer) error {
	if opts.runs < 1 || opts.size < bytesize.MiB {
		return errors.New("--runs must be at least 1, and --size at least 1MiB")
	}
	for _, name := range opts.rows {
		if !slices.Contains(rowNames(), name) {
			return fmt.Errorf("no row is named %q; there are %s", name, strings.Join(rowNames(), ", "))
		}
	}
	lab, err := newLab(ctx, opts, log)
	if err != nil {
		return err
	}
	defer os.RemoveAll(lab.root)

	printHeading(out, opts)
	for _, r := range rows {
		if !slices.Contains(opts.rows, r.name) {
			continue
		}
		result, err := lab.measure(ctx, r)
		if err != nil {
			return fmt.Errorf("%s: %w", r.name, err)
		}
		printResult(out, r, result)
	}
	return nil
}

func rowNames() (names []string) {
	for _, r := range rows {
		names = append(names, r.name)
	}
	return names
}
