package simulation

import (
	"slices"

	"google.golang.org/protobuf/proto"

	"github.com/gfskit/gfskit/gfs/master/internal/lease/protocol"
	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/internal/fault"
)

// reign drives a protocol.Core, as package lease does in a leader.
type reign struct {
	*master
	core   *protocol.Core
	epoch  uint32
	issued uint64 // the last version
	handle uint64 // and the last handle
	over   bool

	tasks        []*protocol.Task // that have yet to end
	unanswered   []*protocol.Call
	expiring     bool
	snapshotting bool // in parts
	repairing    []namespace.Handle
}

var errDeposed = fault.Errorf(fault.Unavailable, "this master no longer leads")

func (m *master) lead() {
	settings := namespace.Settings{ClusterID: "simulated", ChunkSize: chunkSize, Replication: 3}
	m.enter(&oplogv1.Command{Time: m.clock().UnixNano(), Op: &oplogv1.Command_StartEpoch{StartEpoch: settings.Command()}})
	first := uint64(m.log.Epoch()) << 32
	m.reign = &reign{master: m, epoch: m.log.Epoch(), issued: first, handle: first}
	m.registry.Lead()
	m.reign.core = protocol.New(m.reign, m.registry, leaseTerm)
	m.say(0, "%v leads", m)
	m.count(Reigns)
}

func (r *reign) NewHandle() (namespace.Handle, error) {
	handle, err := r.issue(&r.handle)
	return namespace.Handle(handle), err
}

func (r *reign) NewVersion() (uint64, error) { return r.issue(&r.issued) }

func (r *reign) issue(last *uint64) (uint64, error) {
	if r.over {
		return 0, errDeposed
	}
	*last++
	return *last, nil
}

// step gives the core one input, and makes the calls that come of it.
func (r *reign) step(input func()) {
	r.core.SetTime(r.clock())
	input()
	for calls := r.core.Run(); len(calls) > 0; calls = r.core.Run() {
		for _, c := range calls {
			r.perform(c)
		}
	}
}

func (r *reign) perform(c *protocol.Call) {
	if r.over {
		r.core.Answer(c, nil, errDeposed)
		return
	}
	r.unanswered = append(r.unanswered, c)
	answer := func(reply proto.Message, err error) {
		if !r.over {
			r.unanswered = slices.DeleteFunc(r.unanswered, func(other *protocol.Call) bool { return other == c })
			r.step(func() { r.core.Answer(c, reply, err) })
		}
	}
	if cmd, ok := c.Request.(*oplogv1.Command); ok {
		r.propose(cmd, func(result namespace.Result) { answer(nil, result.Err) })
		return
	}
	server := r.serverAt(c.To.Addr)
	call(r.process, server.process, func(reply func(proto.Message, error)) { server.serve(c.Request, reply) }, answer)
}

// end fails every call, and has every caller give up. That must end every task.
func (r *reign) end() {
	r.over = true
	r.step(func() {
		for _, c := range r.unanswered {
			r.core.Answer(c, nil, errDeposed)
		}
		for _, task := range r.tasks {
			task.GiveUp(errDeposed)
		}
	})
	if len(r.tasks) > 0 {
		r.fail(0, "%s: %d outlive %v's reign", ends, len(r.tasks), r)
	}
}

// run starts a task. Its caller may give up waiting for it.
func (r *reign) run(do func(*protocol.Task)) {
	var task *protocol.Task
	r.step(func() {
		task = r.core.Start(nil, func(t *protocol.Task) {
			do(t)
			r.tasks = slices.DeleteFunc(r.tasks, func(other *protocol.Task) bool { return other == t })
		})
		r.tasks = append(r.tasks, task)
	})
	if r.chance(r.weather.loss) {
		r.soon(func() { r.step(func() { task.GiveUp(errNoAnswer) }) })
	}
}

// propose logs a command. If the reign ends first, it may be logged all the
// same, but only before the next leader's first.
func (r *reign) propose(cmd *oplogv1.Command, done func(namespace.Result)) {
	cmd.Time = r.clock().UnixNano()
	if r.over || r.behind != nil {
		return
	}
	if r.chance(r.weather.loss / 2) {
		r.soon(func() { done(namespace.Result{Err: fault.NoSpace}) })
		return
	}
	r.after(r.latency(), func() {
		if r.log.Epoch() != r.epoch {
			return
		}
		result := r.enter(cmd)
		freed := r.log.TakeFreed()
		if r.over || r.behind != nil {
			return
		}
		r.soon(func() {
			if !r.over {
				r.step(func() { r.core.Free(freed) })
				r.registry.Free(freed)
				done(result)
			}
		})
	})
}

// tick does the leader's chores.
func (r *reign) tick() {
	if !r.expiring {
		r.expiring = true
		r.run(func(t *protocol.Task) {
			_ = t.Expire() // it is tried again at the next tick
			r.expiring = false
		})
	}
	if r.log.NeedsSweep(r.clock().UnixNano()) {
		r.propose(&oplogv1.Command{Op: &oplogv1.Command_Sweep{Sweep: new(oplogv1.Sweep)}}, func(namespace.Result) {})
	}
	if r.registry.Settled() {
		r.repair()
	}
}
