// Benchmarks times gfs beside other systems and the limits of the machine, and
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

	"github.com/gfskit/gfskit/benchmarks/internal/rivals"
	"github.com/gfskit/gfskit/internal/bytesize"
)

// The two tables, in order. To add to one, write a file and list it here.
var (
	rows = []row{
		putRow, getRow, randomReadRow, createRow, statRow, wordcountRow, mergeRow, coldStartRow,
		jsonRow, csvRow, parquetRow, q3Row, selectRow,
		cumulativeRow, nothingNewRow, hourlyRow,
		putTLSRow, getTLSRow, gatewayRow, producersRow, blockingRow, scanRow,
		topicOneRow, topicSixteenRow, topicReadRow, topicHTTPRow, topicHTTPNamedRow,
	}
	studies = []study{
		metadataStudy, waitsStudy, reportsStudy, tinyStudy, requestsStudy, failoverStudy, fleetStudy, followStudy, readerMemoryStudy, crowdStudy, stalledStudy, figure3Study, restoreStudy, scaleStudy,
		topicDelayStudy, topicStartStudy, topicMemoryStudy,
		incrementalTopicStudy, incrementalFilesStudy, manyRunsStudy,
		headStudy, hotKeyStudy,
	}
)

type options struct {
	rows, peers     []string
	size            bytesize.Size
	files, replicas int
	partitions      int
	runs            int
	dir             string
	text            string
	binary          string
	memory          struct{ master, chunkserver bytesize.Size } // the daemons' flags in crowd
	out             string                                      // the directory for tables and plots, or empty for none
}

func main() {
	serveAsPeer()

	opts := options{size: bytesize.GiB}
	pflag.StringSliceVar(&opts.rows, "rows", rowNames(), "rows to measure")
	pflag.StringSliceVar(&opts.peers, "peers", rivals.Names, "other systems to measure, where they are installed")
	pflag.Var(&opts.size, "size", "size of each input")
	pflag.IntVar(&opts.files, "files", 1_000_000, "files in the master, for metadata, waits and fleet; producers, for topic-memory")
	pflag.IntVar(&opts.partitions, "partitions", 3, "partitions of Kafka's topic, for topic-sixteen and topic-read")
	pflag.IntVar(&opts.replicas, "replicas", 240_000, "replicas on the chunkservers for reports, and twice those for tiny")
	opts.memory.master, opts.memory.chunkserver = crowdMasterMemory, crowdChunkserverMemory
	pflag.Var(&opts.memory.master, "master-memory", "--memory of the master, for crowd")
	pflag.Var(&opts.memory.chunkserver, "chunkserver-memory", "--memory of each chunkserver, for crowd")
	pflag.IntVar(&opts.runs, "runs", 5, "timed runs of each contestant, after one to warm up")
	pflag.StringVar(&opts.dir, "dir", os.TempDir(), "directory on the disk to measure")
	pflag.StringVar(&opts.text, "text", "/usr/share/dictd/gcide.dict.dz", "text to repeat for word counts, plain or gzip")
	pflag.StringVar(&opts.binary, "gfs", "", "gfs executable (default: build it)")
	pflag.StringVar(&opts.out, "out", "", "directory to write the tables and plots to")
	pflag.Parse()

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, opts, os.Stdout, os.Stderr)
	if ctx.Err() != nil {
		err = context.Cause(ctx) // the rest follows from it, since Ctrl-C reaches the daemons too
	}
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "benchmarks:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, opts options, out, log io.Writer) error {
	if opts.runs < 1 || opts.partitions < 1 || opts.size < bytesize.MiB || opts.files < 10 || opts.replicas < 3 {
		return errors.New("--runs and --partitions must be at least 1, --size 1MiB, --files 10 and --replicas 3")
	}
	for _, name := range opts.rows {
		if !slices.Contains(rowNames(), name) {
			return fmt.Errorf("no row is named %q; there are %s", name, strings.Join(rowNames(), ", "))
		}
	}
	for _, name := range opts.peers {
		if !slices.Contains(rivals.Names, name) {
			return fmt.Errorf("no peer is named %q; there are %s", name, strings.Join(rivals.Names, ", "))
		}
	}
	if opts.out != "" {
		if err := os.MkdirAll(opts.out, 0o777); err != nil {
			return err
		}
	}
	lab, err := newLab(ctx, opts, log)
	if err != nil {
		return err
	}
	defer os.RemoveAll(lab.root)

	terminal := table{Writer: out, judges: true}
	printHeading(out, opts)
	for i, r := range slices.DeleteFunc(slices.Clone(rows), func(r row) bool { return !slices.Contains(opts.rows, r.name) }) {
		if i == 0 {
			printColumns(out, rowColumns...)
		}
		result, err := lab.measure(ctx, r)
		if err != nil {
			return fmt.Errorf("%s: %w", r.name, err)
		}
		terminal.printResult(r, result)
		if err := lab.saveResult(ctx, r, result); err != nil {
			return err
		}
	}
	for i, s := range slices.DeleteFunc(slices.Clone(studies), func(s study) bool { return !slices.Contains(opts.rows, s.name) }) {
		if i == 0 {
			printColumns(out, studyColumns...)
		}
		figures, err := lab.study(ctx, s)
		if err != nil {
			return fmt.Errorf("%s: %w", s.name, err)
		}
		terminal.printFigures(s.name, figures)
		if err := lab.saveFigures(s.name, figures); err != nil {
			return err
		}
	}
	return nil
}

func rowNames() (names []string) {
	for _, r := range rows {
		names = append(names, r.name)
	}
	for _, s := range studies {
		names = append(names, s.name)
	}
	return names
}
