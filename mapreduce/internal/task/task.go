// Package task is the engine inside a child process: it brings an attempt its
// input and takes its output, as bytes. Package mapreduce adds the types.
package task

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/printable"
	"github.com/gfskit/gfskit/mapreduce/internal/child"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// These keep a result within a message.
const (
	maxCounters    = 1000
	maxCounterName = 200
	maxWarnings    = 101 // one more than a job shows, so that it can tell that there are more
	maxWarning     = 1 << 10
	maxBadRecords  = 1000
	maxMessage     = 16 << 10
)

// An Attempt is one try at a task, while it runs.
type Attempt struct {
	*pb.Attempt
	store  Store
	ctx    context.Context
	dir    string // the job's
	result *pb.AttemptResult
	looks  bool // it is a Look's, and has no job and no directory

	sources map[int]*source // the open segments, by index
	bundle  *openBundle     // nil until a file in it is read
	topic   *source         // of the last topic to be opened, since a task can have many parts of one
	at      Position
	beacon  *child.Beacon

	lineCounts lineCounts

	pieces map[string]int      // how many parts each directory has got
	drafts map[*openDraft]bool // the files that are being written
}

// Serve runs the worker's attempts with run, and ends the process.
func Serve(run func(*Attempt) error) {
	collectSeldom(100)
	shared, counts := &links{}, lineCounts{}
	child.Serve(func(cfg *pb.ChildConfig, spec *pb.Attempt, beacon *child.Beacon) *pb.AttemptResult {
		// There is nothing to cancel: the worker stops an attempt by killing the process.
		ctx := context.Background()
		debug.SetMemoryLimit(spec.Program.TaskMemoryBytes)
		if err := shared.connect(ctx, cfg); err != nil {
			return &pb.AttemptResult{Failure: new(Attempt).failure(err)}
		}
		a := newAttempt(ctx, spec, shared, cfg.Dir)
		a.beacon, a.lineCounts = beacon, counts
		return a.run(run)
	})
}

// Run runs one attempt with run, in the job's directory on this machine.
func Run(ctx context.Context, spec *pb.Attempt, store Store, dir string, run func(*Attempt) error) *pb.AttemptResult {
	return newAttempt(ctx, spec, store, dir).run(run)
}

func (a *Attempt) run(run func(*Attempt) error) *pb.AttemptResult {
	if err := a.execute(run); err != nil {
		return &pb.AttemptResult{Failure: a.failure(err)}
	}
	a.trimBadRecords()
	return a.result
}

func newAttempt(ctx context.Context, spec *pb.Attempt, store Store, dir string) *Attempt {
	return &Attempt{
		Attempt: spec, store: store, ctx: ctx, dir: dir, sources: map[int]*source{}, beacon: new(child.Beacon), lineCounts: lineCounts{},
		pieces: map[string]int{}, drafts: map[*openDraft]bool{},
		result: &pb.AttemptResult{Counters: map[string]int64{}, Files: map[string]int64{}, Surveys: map[int32]*pb.Marks{}},
	}
}

func (a *Attempt) execute(run func(*Attempt) error) (err error) {
	if err := os.Mkdir(a.scratch(), 0o700); err != nil {
		return err
	}
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	defer func() {
		for i := range a.sources {
			a.release(i)
		}
		if a.bundle != nil {
			a.bundle.file.Close()
		}
		for draft := range a.drafts {
			draft.Abort()
		}
	}()
	if err := a.survey(); err != nil || len(a.result.Surveys) > 0 {
		return err
	}
	return run(a)
}

func (a *Attempt) scratch() string { return layout.Scratch(a.dir, a.Id) }

// TempDir returns the part of the scratch directory that is left to the job's code.
func (a *Attempt) TempDir() (string, error) {
	dir, err := filepath.Abs(filepath.Join(a.scratch(), "tmp"))
	if err != nil {
		return "", err
	}
	return dir, os.MkdirAll(dir, 0o700)
}

// Step tells the worker that the attempt is making progress.
func (a *Attempt) Step() { a.beacon.Steps++ }

// Count adds to a counter, which counts only if the attempt does.
func (a *Attempt) Count(name string, n int64) error {
	a.Step()
	if _, known := a.result.Counters[name]; !known {
		if len(a.result.Counters) >= maxCounters || len(name) > maxCounterName || name != strings.ToValidUTF8(name, "") {
			return fault.Errorf(fault.Invalid, "counter %.50q is refused: a task may have %d, each named by up to %d bytes of UTF-8",
				name, maxCounters, maxCounterName)
		}
	}
	a.result.Counters[name] += n
	return nil
}

// Warn tells the user, naming the file that is being read.
func (a *Attempt) Warn(message string) {
	if len(a.result.Warnings) == maxWarnings {
		return
	}
	if message = printable.Line(message[:min(len(message), maxWarning)]); a.at.File != nil {
		message = a.at.File.Name + ": " + message
	}
	if !slices.Contains(a.result.Warnings, message) {
		a.result.Warnings = append(a.result.Warnings, message)
	}
}

func (a *Attempt) failure(err error) *pb.Failure {
	message := a.at.describe() + err.Error()
	kind := fault.KindOf(err)
	failure := &pb.Failure{
		Message:   printable.Text(strings.TrimSpace(message[:min(len(message), maxMessage)])),
		Permanent: kind == fault.Invalid || kind == fault.TooLarge || kind == fault.Corrupt,
	}
	if lost, ok := errors.AsType[*lostRunError](err); ok {
		failure.LostAttemptId = lost.run.AttemptId
	}
	return failure
}
