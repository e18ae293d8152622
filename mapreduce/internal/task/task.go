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

	sources map[int]*source // the open segments, by index
	at      position
	records int64 // given to the job's code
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
		a := newAttempt(context.Background(), spec, shared, cfg.Dir)
		if err := a.execute(cfg, run); err != nil {
			return &pb.AttemptResult{Failure: a.failure(err)}
		}
		return a.result
	})
}

func newAttempt(ctx context.Context, spec *pb.Attempt, shared *links, dir string) *Attempt {
	return &Attempt{
		Attempt: spec, links: shared, ctx: ctx, dir: dir, sources: map[int]*source{},
		result: &pb.AttemptResult{Counters: map[string]int64{}, Surveys: map[int32]*pb.Marks{}},
	}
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
	defer func() {
		for i := range a.sources {
			a.release(i)
		}
	}()
	if err := a.survey(); err != nil || len(a.result.Surveys) > 0 {
		return err
	}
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
