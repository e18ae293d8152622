// Package rpc is gRPC as every part of the system uses it: errors that keep
// their kind, payloads passed by reference, callers authenticated, and peers
// that hang cut off.
package rpc

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"slices"
	"strconv"

	"google.golang.org/grpc"
	"google.golang.org/grpc/experimental"
	"google.golang.org/grpc/health"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/keepalive"
	grpcpeer "google.golang.org/grpc/peer"

	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/observe"
)

const (
	// MaxMessageBytes bounds any one message; bulk data is streamed in frames.
	MaxMessageBytes = 16 << 20

	socketBufferBytes = 512 << 10
	streamWindowBytes = 8 << 20
	connWindowBytes   = 32 << 20
	// Calls beyond this many at once each pay for growing a new stack.
	streamWorkers = 128
)

// ServerConfig says where a server listens and whom it serves.
type ServerConfig struct {
	Listen    string           // default: any free port on loopback
	Advertise string           // the address that others dial; default: the one listened on
	Insecure  bool             // allow an address other than loopback without TLS
	Guard     *auth.Guard      // default: one that admits everyone
	Observer  observe.Observer // default: nobody
	// Memory is the bytes that connections and open calls may take. The default is no more limit than their numbers have.
	Memory int64
	// Descriptors bounds the connections that are accepted. The default is three quarters of the process's limit.
	Descriptors int
	// StreamWindow is the bytes that a caller may send ahead of a handler that has stopped reading.
	// The default is 8 MiB. A smaller one shrinks the buffers of connections too.
	StreamWindow int32
	// Otherwise, if set, handles the methods of services that were not registered.
	Otherwise grpc.StreamHandler
}

// Server is a gRPC server bound to its port.
type Server struct {
	grpc     *grpc.Server
	listener *limitedListener
	addr     string
	guard    *auth.Guard
	observer observe.Observer
}

// Listen binds the port. Register services, then call Start.
func Listen(cfg ServerConfig) (*Server, error) {
	guard := cmp.Or(cfg.Guard, new(auth.Guard))
	useTLS := guard.Credentials().UseTLS()
	listen := cmp.Or(cfg.Listen, "127.0.0.1:0")
	bind, err := net.ResolveTCPAddr("tcp", listen)
	if err != nil {
		return nil, fault.Errorf(fault.Invalid, "cannot listen on %q, which must be HOST:PORT: %v", listen, err)
	}
	if !bind.IP.IsLoopback() && !cfg.Insecure && !useTLS {
		return nil, fault.Errorf(fault.Invalid, "refusing to listen on %s, which is not loopback, without TLS; pass --credentials from `gfs credentials init`, or --insecure if the network is trusted", listen)
	}
	listener, err := net.ListenTCP("tcp", bind)
	if err != nil {
		return nil, fmt.Errorf("cannot listen on %s: %w", listen, errors.Unwrap(err))
	}
	connections, calls := cfg.capacity()
	s := &Server{listener: &limitedListener{TCPListener: listener, limit: connections}, guard: guard, observer: cmp.Or(cfg.Observer, observe.Nobody)}
	if s.addr, err = advertised(cfg.Advertise, listener.Addr().(*net.TCPAddr)); err == nil {
		err = s.observer.Listening(s.addr, guard)
	}
	if err != nil {
		listener.Close()
		return nil, err
	}
	window := cmp.Or(cfg.StreamWindow, streamWindowBytes)
	socketBytes := min(int(window)/16, socketBufferBytes) // a peer that stalls holds its buffers
	options := []grpc.ServerOption{
		grpc.ForceServerCodecV2(newCodec()),
		experimental.BufferPool(buffers),
		grpc.ReadBufferSize(socketBytes),
		grpc.WriteBufferSize(socketBytes),
		grpc.StaticStreamWindowSize(window),
		grpc.StaticConnWindowSize(connWindowBytes),
		grpc.NumStreamWorkers(streamWorkers),
		// A client that vanishes must not hold its streams' buffers for hours.
		grpc.KeepaliveParams(keepalive.ServerParameters{Time: clientPingAfter, Timeout: clientPingAfter}),
		grpc.WaitForHandlers(true),
		grpc.StreamInterceptor(s.stream),
	}
	options = append(options, limits(calls)...)
	if useTLS {
		options = append(options, grpc.Creds(transport{guard: guard}), grpc.ReadBufferSize(0), grpc.WriteBufferSize(tlsBatchBytes))
	}
	if cfg.Otherwise != nil {
		options = append(options, grpc.UnknownServiceHandler(cfg.Otherwise))
	}
	s.grpc = grpc.NewServer(options...)
	grpc_health_v1.RegisterHealthServer(s, health.NewServer())
	return s, nil
}

func advertised(given string, bound *net.TCPAddr) (string, error) {
	port := strconv.Itoa(bound.Port)
	if given == "" && bound.IP.IsUnspecified() {
		host, err := os.Hostname()
		return net.JoinHostPort(host, port), err
	}
	if given == "" {
		return bound.String(), nil
	}
	if host, _, err := net.SplitHostPort(given); err != nil || host == "" {
		return "", fault.Errorf(fault.Invalid, "--advertise %q is not HOST:PORT", given)
	}
	return given, nil
}

// RegisterService implements grpc.ServiceRegistrar.
func (s *Server) RegisterService(desc *grpc.ServiceDesc, impl any) {
	s.grpc.RegisterService(&grpc.ServiceDesc{ServiceName: desc.ServiceName, HandlerType: desc.HandlerType, Streams: Streams(desc)}, impl)
}

// Streams returns all of a service's methods as streams. gRPC reads a unary
// request before it asks an interceptor, so a stranger could make it buffer one.
func Streams(desc *grpc.ServiceDesc) []grpc.StreamDesc {
	streams := slices.Clone(desc.Streams)
	for _, method := range desc.Methods {
		// Without ServerStreams, gRPC would pass the stream interceptor by.
		streams = append(streams, grpc.StreamDesc{StreamName: method.MethodName, ServerStreams: true, Handler: func(impl any, stream grpc.ServerStream) error {
			resp, err := method.Handler(impl, stream.Context(), stream.RecvMsg, nil)
			if err != nil {
				return err
			}
			return stream.SendMsg(resp)
		}})
	}
	return streams
}

// Start serves in the background.
func (s *Server) Start() {
	go s.grpc.Serve(s.listener) //nolint:errcheck // Serve retries what can pass, so it ends only with Close.
}

// Addr returns the address that others dial.
func (s *Server) Addr() string { return s.addr }

// Close frees the port, cancels the calls in progress and waits for their handlers.
func (s *Server) Close() {
	s.grpc.Stop()
	s.listener.Close() // in case it never served
}

func (s *Server) stream(srv any, stream grpc.ServerStream, info *grpc.StreamServerInfo, handle grpc.StreamHandler) error {
	ctx, call := s.begin(stream.Context(), info.FullMethod)
	ctx, err := s.admit(ctx, info.FullMethod)
	if err == nil {
		err = handle(srv, WithContext(ctx, call.wrap(stream)))
	}
	call.End(auth.Caller(ctx), err)
	return toStatus(err)
}

// admit returns the context for a handler, which says who the caller is.
func (s *Server) admit(ctx context.Context, method string) (context.Context, error) {
	from, _ := grpcpeer.FromContext(ctx) // gRPC always sets it
	shown, _ := from.AuthInfo.(proof)
	caller, err := s.guard.Admit(ctx, shown.Connection, method)
	if err == nil {
		// Without certificates any caller passes for a server, so only the method tells.
		err = s.listener.judge(from.Addr, auth.ForServers(method) || caller.IsAdmin() && s.guard.Credentials().UseTLS())
	}
	return auth.WithCaller(ctx, caller), err
}

// WithContext returns the stream with another context.
func WithContext(ctx context.Context, stream grpc.ServerStream) grpc.ServerStream {
	return boundStream{stream, ctx}
}

type boundStream struct {
	grpc.ServerStream
	ctx context.Context
}

func (s boundStream) Context() context.Context { return s.ctx }
