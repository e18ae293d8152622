package rpc

import (
	"context"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"

	"github.com/gfskit/gfskit/internal/observe"
)

// begin starts the observer's record of a call. The request ID is passed on
// even where nobody observes, since the next server may.
func (s *Server) begin(ctx context.Context, method string) (context.Context, meter) {
	ctx = observe.Continue(ctx)
	on := s.observer != observe.Nobody
	if on {
		ctx = observe.Operation(ctx)
	}
	return ctx, meter{s.observer.Begin(ctx, method), on}
}

// meter sizes a call's messages, if anyone is looking.
type meter struct {
	observe.Call
	on bool
}

func (m meter) received(msg any) {
	if m.on {
		m.Received(measure(msg))
	}
}

func (m meter) sent(msg any) {
	if m.on {
		_, size := measure(msg)
		m.Sent(size)
	}
}

// measure returns a message without its frame, and its size with it.
func measure(msg any) (any, int) {
	size := 0
	if frame, ok := msg.(*Frame); ok {
		msg, size = frame.Msg, frame.Payload.Len()
	}
	if fields, ok := msg.(proto.Message); ok {
		size += proto.Size(fields)
	}
	return msg, size
}

func (m meter) wrap(stream grpc.ServerStream) grpc.ServerStream {
	if !m.on {
		return stream
	}
	return meteredStream{stream, m}
}

type meteredStream struct {
	grpc.ServerStream
	meter meter
}

func (s meteredStream) RecvMsg(msg any) error {
	err := s.ServerStream.RecvMsg(msg)
	if err == nil {
		s.meter.received(msg)
	}
	return err
}

func (s meteredStream) SendMsg(msg any) error {
	s.meter.sent(msg)
	return s.ServerStream.SendMsg(msg)
}
