package webhdfs

import (
	"context"
	"net"
	"net/netip"

	"google.golang.org/grpc/peer"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/reflect/protoregistry"
	"google.golang.org/protobuf/types/descriptorpb"

	"github.com/gfskit/gfskit/internal/observe"
)

// Metrics and the RPC log name only the methods that some protocol declares,
// since callers can make names up. This declares the operations as such.
func init() {
	service := &descriptorpb.ServiceDescriptorProto{Name: new("WebHDFS")}
	for name := range operations {
		service.Method = append(service.Method, &descriptorpb.MethodDescriptorProto{Name: &name, InputType: new("HTTP"), OutputType: new("HTTP")})
	}
	file, err := protodesc.NewFile(&descriptorpb.FileDescriptorProto{
		Name: new("gfs/webhdfs"), Package: new("gfs.webhdfs"),
		MessageType: []*descriptorpb.DescriptorProto{{Name: new("HTTP")}}, Service: []*descriptorpb.ServiceDescriptorProto{service},
	}, nil)
	if err == nil {
		err = protoregistry.GlobalFiles.RegisterFile(file)
	}
	if err != nil {
		panic(err) // an operation's name is not an identifier
	}
}

// subject is all that an observer learns of a URL. The query has the token.
type subject string

func (s subject) GetPath() string { return string(s) }

func (s *Server) begin(ctx context.Context, name, remote string) observe.Call {
	if addr, err := netip.ParseAddrPort(remote); err == nil {
		ctx = peer.NewContext(ctx, &peer.Peer{Addr: net.TCPAddrFromAddrPort(addr)})
	}
	return s.observer.Begin(ctx, "/gfs.webhdfs.WebHDFS/"+name)
}
