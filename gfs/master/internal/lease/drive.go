package lease

import (
	"context"
	"fmt"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/gfskit/gfskit/gfs/master/internal/cluster"
	"github.com/gfskit/gfskit/gfs/master/internal/lease/protocol"
	"github.com/gfskit/gfskit/gfs/master/internal/oplog"
	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/internal/observe"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// step gives the core one input, and starts the calls that come of it.
func (m *Manager) step(input func()) {
	m.mu.Lock()
	m.core.SetTime(time.Now())
	input()
	calls := m.core.Run()
	m.mu.Unlock()
	for _, call := range calls {
		go func() {
			reply, err := m.perform(call)
			m.step(func() { m.core.Answer(call, reply, err) })
		}()
	}
}

// run returns once do has, as a task. If ctx ends first, the task stops waiting
// for others, but finishes a round that it has begun.
func (m *Manager) run(ctx context.Context, do func(*protocol.Task) error) error {
	var task *protocol.Task
	done := make(chan error, 1)
	m.step(func() { task = m.core.Start(ctx, func(t *protocol.Task) { done <- do(t) }) })
	var err error
	select {
	case err = <-done:
	case <-ctx.Done():
		m.step(func() { task.GiveUp(ctx.Err()) })
		err = <-done
	}
	if err != nil && m.life.Err() != nil {
		return oplog.ErrDeposed // its calls were cut short, whatever it has made of that
	}
	return err
}

func (m *Manager) perform(call *protocol.Call) (proto.Message, error) {
	if cmd, ok := call.Request.(*oplogv1.Command); ok {
		_, err := m.Store.Commit(cmd)
		return nil, err
	}
	caller := call.Task.Caller.(context.Context)
	ctx, cancel := context.WithTimeout(observe.WithRequest(m.life, observe.Request(caller)), call.Timeout)
	defer cancel()
	if call.Optional {
		defer context.AfterFunc(caller, func() {
			// The task must know why the call fails, or it would blame the server.
			m.step(func() { call.Task.GiveUp(caller.Err()) })
			cancel()
		})()
	}
	reply, err := send(ctx, m.client(call.To), call.Request)
	if err != nil && !call.Optional && m.life.Err() == nil {
		chunk := call.Request.(interface{ GetChunk() *gfsv1.ChunkRef }).GetChunk()
		m.Logger.Warn("a replica dropped out", "chunk", chunk.GetHandle(), "address", call.To.Addr, "error", err)
	}
	return reply, err
}

func send(ctx context.Context, to gfsv1.ReplicaServiceClient, request proto.Message) (proto.Message, error) {
	switch req := request.(type) {
	case *gfsv1.FenceRequest:
		return to.Fence(ctx, req)
	case *gfsv1.CatchUpRequest:
		return to.CatchUp(ctx, req)
	case *gfsv1.GrantRequest:
		return to.Grant(ctx, req)
	case *gfsv1.CommittedRequest:
		return to.Committed(ctx, req)
	default:
		panic(fmt.Sprintf("lease: no call takes a %T", req))
	}
}

func (m *Manager) client(server *cluster.Server) gfsv1.ReplicaServiceClient {
	return gfsv1.NewReplicaServiceClient(m.Pool.Control(server.Addr))
}
