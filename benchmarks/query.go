package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/benchmarks/internal/rivals"
	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/testcluster"
)

// A query is a question about one file, which a user's job and DuckDB both answer.
// An answer is lines of cells with tabs between them, in any order.
type query struct {
	title string // of the job, in the table
	job   string // its directory in internal/jobs
	file  string // the input's name

	// write makes the input, and works out the answer from the values that it writes.
	// The scale is 1 at the default --size. Errors of w may be left to the caller.
	write func(w io.Writer, scale float64) (answer []string, err error)

	sql     string  // for DuckDB, in which $path is the input
	slowest float64 // the target: how many times DuckDB's time the job may take
}

const queryTaskMemory = 256 * bytesize.MiB // the default of --task-memory

func (q query) prepare(ctx context.Context, l *lab) (*contest, error) {
	path := l.path(q.file)
	var answer []string
	size, err := writeLocal(path, func(w io.Writer) (err error) {
		answer, err = q.write(w, l.scale())
		return err
	})
	if err != nil {
		return nil, err
	}
	program, err := l.buildJob(ctx, "benchmarks/internal/jobs/"+q.job)
	if err != nil {
		return nil, err
	}
	cluster, err := l.startAsItIs(ctx, usualCluster(jobWorkers)) // with local reads, as tasks have them on a real cluster
	if err != nil {
		return nil, err
	}
	if _, err := cluster.Run(ctx, "put", path, "/"+q.file); err != nil {
		return nil, err
	}

	var memory peaks
	want := func(printed string) error { return sameAnswer(printed, answer) }
	job := answerer(q.title, want, func(ctx context.Context) ([]byte, error) {
		if memory == nil { // watching takes CPU time, so only the round that warms up has it
			stop := watchMemory(ctx, l.binary)
			defer func() { memory = stop() }()
		}
		cmd := testcluster.Command(ctx, l.path(""), program,
			"gfs:/"+q.file, "--master", cluster.Master.Addr, "--task-memory", bytesize.Size(queryTaskMemory).String())
		return testcluster.Output(cmd)
	})
	c := &contest{gfs: job, bytes: size, note: func() string { return taskMemoryNote(memory["task"]) }}
	return c, l.enterDuckDBQuery(c, 1/q.slowest, q.sql, path, want)
}

func taskMemoryNote(peak int64) string {
	if peak == 0 {
		return "no task's memory was seen"
	}
	return fmt.Sprintf("a task's peak memory was %d MiB, with a --task-memory of %d MiB", peak/bytesize.MiB, queryTaskMemory/bytesize.MiB)
}

// scale is 1 at the default --size.
func (l *lab) scale() float64 { return float64(l.size) / bytesize.GiB }

// writeLocal returns the size of the file. An error of the writer stays, and is returned at the end.
func writeLocal(path string, write func(io.Writer) error) (size int64, _ error) {
	f, err := os.Create(path)
	if err != nil {
		return 0, err
	}
	w := bufio.NewWriterSize(f, bytesize.MiB)
	err = errors.Join(write(w), w.Flush())
	size, seekErr := f.Seek(0, io.SeekCurrent)
	return size, errors.Join(err, seekErr, f.Close())
}

// buildJob makes an executable of the job alone, since each run uploads it. It is kept for later rows.
func (l *lab) buildJob(ctx context.Context, dir string) (program string, err error) {
	program = filepath.Join(l.root, filepath.Base(dir)+"-job")
	cmd := exec.CommandContext(ctx, "go", "build", "-o", program, "./"+dir)
	if cmd.Dir, err = testcluster.Root(ctx); err != nil {
		return "", err
	}
	_, err = testcluster.Output(cmd)
	return program, err
}

func (l *lab) enterDuckDBQuery(c *contest, minRatio float64, sql, path string, want answerCheck) error {
	const name = "DuckDB, already running, on a local file"
	return l.enter(c, "duckdb", contestant{name: name, minRatio: minRatio}, func(rival *contestant) error {
		database, err := rivals.StartDuckDB(l.path("duckdb"), jobWorkers, sql, path)
		if err != nil {
			return err
		}
		l.borrowed = append(l.borrowed, database)
		*rival = answerer(name, want, database.Query).toBeat(rival.minRatio)
		return nil
	})
}

// An answerCheck verifies what a contestant has printed.
type answerCheck func(printed string) error

func inOrder(lines []string) answerCheck {
	want := strings.Join(lines, "\n") + "\n"
	return func(printed string) error {
		if printed != want {
			return fmt.Errorf("its answer is %.2000q, and the right one %.2000q", printed, want)
		}
		return nil
	}
}

// answerer makes a contestant of something that prints a query's answer.
func answerer(name string, want answerCheck, ask func(context.Context) ([]byte, error)) contestant {
	var got []byte
	return contestant{
		name: name,
		run: func(ctx context.Context) (err error) {
			got, err = ask(ctx)
			return err
		},
		check: func(context.Context) error { return want(string(got)) },
	}
}

func sameAnswer(printed string, want []string) error {
	got := strings.Split(strings.TrimSuffix(printed, "\n"), "\n")
	if len(got) != len(want) {
		return fmt.Errorf("its answer has %d lines, and the right one %d", len(got), len(want))
	}
	slices.Sort(got)
	for i, line := range slices.Sorted(slices.Values(want)) {
		if got[i] != line {
			return fmt.Errorf("its answer has %q, where the right one has %q", got[i], line)
		}
	}
	return nil
}
