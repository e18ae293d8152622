// Package task is the engine inside a child process: it brings an attempt its
// input and takes its output, as bytes. Package mapreduce adds the types.
package task

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime/debug"
	"strings"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/printable"
	"github.com/gfskit/gfskit/internal/rpc"
	"github.com/gfskit/gfskit/mapreduce/internal/child"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// These keep a result within a message.
const (
	maxCounters    = 1000
	maxCounterName = 200
	maxMessage     = 16 << 10
)

// An Attempt is one try at a task, while it runs.
type Attempt struct {
	*pb.Attempt
	*links
	ctx    context.Context
	dir    string // the job's
	result *pb.AttemptResult

	// Where the input has got to, for error messages.
	file   *pb.InputFile
	offset int64 // of the line being mapped; negative between lines
}

// links are the connections that a child keeps from one attempt to the next.
type links struct {
	fs      *gfs.Client
	workers *rpc.Pool
}

// Serve runs the worker's attempts with run, and ends the process.
func Serve(run func(*Attempt) error) {
	shared := &links{}
	child.Serve(func(cfg *pb.ChildConfig, spec *pb.Attempt) *pb.AttemptResult {
		// There is nothing to cancel: the worker stops an attempt by killing the process.
		a := &Attempt{Attempt: spec, links: shared, ctx: context.Background(), dir: cfg.Dir}
		a.result = &pb.AttemptResult{Counters: map[string]int64{}}
		if err := a.execute(cfg, run); err != nil {
			return &pb.AttemptResult{Failure: a.failure(err)}
		}
		return a.result
	})
}

func (a *Attempt) execute(cfg *pb.ChildConfig, run func(*Attempt) error) (err error) {
	debug.SetMemoryLimit(a.Program.TaskMemoryBytes)
	if err := a.connect(a.ctx, cfg); err != nil {
		return err
	}
	if err := os.Mkdir(a.scratch(), 0o700); err != nil {
		return err
	}
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	return run(a)
}

func (l *links) connect(ctx context.Context, cfg *pb.ChildConfig) error {
	if l.fs != nil {
		return nil
	}
	secret, err := auth.Load(cfg.CredentialsFile)
	if err != nil {
		return err
	}
	l.fs, err = gfs.Connect(ctx, gfs.Config{Masters: cfg.Masters, Credentials: cfg.CredentialsFile, Host: cfg.Host, Rack: cfg.Rack})
	if err == nil {
		l.workers = rpc.NewPool(nil, secret)
	}
	return err
}

func (a *Attempt) scratch() string { return layout.Scratch(a.dir, a.Id) }

// Count adds to a counter, which counts only if the attempt does.
func (a *Attempt) Count(name string, n int64) error {
	if _, known := a.result.Counters[name]; !known {
		if len(a.result.Counters) >= maxCounters || len(name) > maxCounterName || name != strings.ToValidUTF8(name, "") {
			return fault.Errorf(fault.Invalid, "counter %.50q is refused: a task may have %d, each named by up to %d bytes of UTF-8",
				name, maxCounters, maxCounterName)
		}
	}
	a.result.Counters[name] += n
	return nil
}

func (a *Attempt) failure(err error) *pb.Failure {
	message := err.Error()
	switch {
	case a.file != nil && a.offset >= 0:
		message = fmt.Sprintf("%s, at byte %d: %s", a.file.Name, a.offset, message)
	case a.file != nil:
		message = fmt.Sprintf("%s: %s", a.file.Name, message)
	}
	kind := fault.KindOf(err)
	failure := &pb.Failure{
		Message:   printable.Text(strings.TrimSpace(message[:min(len(message), maxMessage)])),
		Permanent: kind == fault.Invalid || kind == fault.TooLarge,
	}
	if lost, ok := errors.AsType[*lostRunError](err); ok {
		failure.LostAttemptId = lost.run.AttemptId
	}
	return failure
}
