package protocol

import (
	"cmp"
	"iter"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/gfskit/gfskit/gfs/master/internal/cluster"
	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
)

// A server whose disk hangs still answers probes, so calls have limits too.
const (
	callTimeout = 20 * time.Second
	copyTimeout = 5 * time.Minute
)

// Task is one operation in progress. It is a coroutine: it reads from top to
// bottom, and runs only inside [Core.Run], until it has to wait for an answer
// or for another task. Nothing else in the core happens meanwhile.
type Task struct {
	*Core
	// Caller is the driver's own note of whom the task is for.
	Caller any

	gaveUp error // why its caller no longer waits

	resume   func() (struct{}, bool)
	yield    func(struct{}) bool
	queued   bool
	children []*Task
}

// Call is a request that a task wants made. The driver answers each exactly
// once. After an error, the request may or may not have taken effect, or may yet.
type Call struct {
	Task *Task
	// To is a chunkserver, or nil for the log, whose Request is a command.
	To      *cluster.Server
	Request proto.Message
	Timeout time.Duration
	// Optional calls may be cut short when the task's caller gives up. The others
	// go on: a round that stopped halfway would only be run again.
	Optional bool

	answered bool
	reply    proto.Message
	err      error
}

// Start makes a task of do, for the next Run.
func (c *Core) Start(caller any, do func(*Task)) *Task {
	t := &Task{Core: c, Caller: caller}
	// Every call is answered, so every task ends, and none has to be stopped.
	t.resume, _ = iter.Pull(func(yield func(struct{}) bool) {
		t.yield = yield
		do(t)
	})
	t.wake()
	return t
}

// Answer gives a call its outcome, for the next Run.
func (c *Core) Answer(call *Call, reply proto.Message, err error) {
	call.answered, call.reply, call.err = true, reply, err
	call.Task.wake()
}

// Run lets the tasks go as far as they can, in a fixed order, and returns their new calls.
func (c *Core) Run() []*Call {
	for i := 0; i < len(c.ready); i++ {
		t := c.ready[i]
		c.ready[i], t.queued = nil, false
		t.resume()
	}
	calls := c.calls
	c.ready, c.calls = c.ready[:0], nil
	return calls
}

// GiveUp makes the task fail with cause at its next wait for another task.
func (t *Task) GiveUp(cause error) {
	t.gaveUp = cause
	t.wake()
	for _, child := range t.children {
		child.GiveUp(cause)
	}
}

func (t *Task) wake() {
	if !t.queued {
		t.queued, t.ready = true, append(t.ready, t)
	}
}

// sleep may end for no reason, so its callers check again what they wait for.
func (t *Task) sleep() { t.yield(struct{}{}) }

// ask makes the calls at once, and waits for all their answers. It skips a nil one.
func (t *Task) ask(calls ...*Call) {
	for _, call := range calls {
		if call != nil {
			call.Task, t.calls = t, append(t.calls, call)
		}
	}
	for _, call := range calls {
		for call != nil && !call.answered {
			t.sleep()
		}
	}
}

// replyOf returns the zero reply of a call that failed.
func replyOf[R proto.Message](call *Call) R {
	reply, _ := call.reply.(R)
	return reply
}

// propose logs a command. One that describes a chunk must come from [Task.commit].
func (t *Task) propose(cmd *oplogv1.Command) error {
	call := &Call{Request: cmd}
	t.ask(call)
	return call.err
}

// each runs do for every item, in at most width tasks at a time, and returns the first error.
func each[T any](t *Task, items []T, width int, do func(*Task, T) error) (first error) {
	running := min(len(items), width)
	for range running {
		child := t.Start(t.Caller, func(child *Task) {
			for len(items) > 0 {
				item := items[0]
				items = items[1:]
				err := do(child, item)
				first = cmp.Or(first, err)
			}
			running--
			t.wake()
		})
		child.gaveUp, t.children = t.gaveUp, append(t.children, child)
	}
	for running > 0 {
		t.sleep()
	}
	t.children = nil
	return first
}
