package front

import (
	"iter"
	"net"
	"net/http"
	"net/netip"

	"google.golang.org/grpc/peer"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/reflect/protoregistry"
	"google.golang.org/protobuf/types/descriptorpb"

	"github.com/gfskit/gfskit/internal/observe"
)

// A Service is a protocol's name in metrics and in the RPC log.
type Service struct{ prefix string }

// Declare makes a protocol's operations known, once, as the program starts. Metrics
// and the RPC log name only methods that are declared, since callers can make names up.
func Declare(pkg, name string, operations iter.Seq[string]) Service {
	service := &descriptorpb.ServiceDescriptorProto{Name: &name}
	for operation := range operations {
		service.Method = append(service.Method, &descriptorpb.MethodDescriptorProto{Name: &operation, InputType: new("HTTP"), OutputType: new("HTTP")})
	}
	file, err := protodesc.NewFile(&descriptorpb.FileDescriptorProto{
		Name: &pkg, Package: &pkg,
		MessageType: []*descriptorpb.DescriptorProto{{Name: new("HTTP")}}, Service: []*descriptorpb.ServiceDescriptorProto{service},
	}, nil)
	if err == nil {
		err = protoregistry.GlobalFiles.RegisterFile(file)
	}
	if err != nil {
		panic(err) // a name is not an identifier
	}
	return Service{"/" + pkg + "." + name + "/"}
}

// Subject is all that an observer learns of a URL. The query can have the token.
type Subject string

// GetPath returns the path in the cluster.
func (s Subject) GetPath() string { return string(s) }

// Begin starts the record of a request.
func (s *Server) Begin(h *http.Request, service Service, operation string) observe.Call {
	ctx := h.Context()
	if addr, err := netip.ParseAddrPort(h.RemoteAddr); err == nil {
		ctx = peer.NewContext(ctx, &peer.Peer{Addr: net.TCPAddrFromAddrPort(addr)})
	}
	return s.observer.Begin(ctx, service.prefix+operation)
}

// Measure adds a source of gauges until remove is called.
func (s *Server) Measure(source func(observe.Report)) (remove func()) {
	return s.observer.Measure(source)
}
