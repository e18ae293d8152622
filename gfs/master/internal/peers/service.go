package peers

import (
	"context"
	"errors"
	"io"

	"go.etcd.io/raft/v3/raftpb"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"

	"github.com/gfskit/gfskit/gfs/master/internal/oplog"
	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/rpc"
)

type service struct {
	oplogv1.UnimplementedPeerServiceServer
	*Group
}

// Register adds the group's service to a server.
func (g *Group) Register(server grpc.ServiceRegistrar) {
	oplogv1.RegisterPeerServiceServer(server, service{Group: g})
}

func (s service) Hello(context.Context, *oplogv1.HelloRequest) (*oplogv1.HelloResponse, error) {
	return &oplogv1.HelloResponse{Self: s.caller.Load(), Peers: s.Peers, Led: s.Leader() != ""}, nil
}

func (s service) logFor(caller *oplogv1.Caller) (*oplog.Log, error) {
	log := s.log.Load()
	if log == nil || caller.GetGroup() != s.caller.Load().GetGroup() {
		return nil, fault.Errorf(fault.Unavailable, "the master at %s is of another group; if it was restored, empty this master's directory to join it", s.Self.GetAddress())
	}
	return log, nil
}

func (s service) Admit(ctx context.Context, req *oplogv1.AdmitRequest) (*oplogv1.AdmitResponse, error) {
	log, err := s.logFor(req.GetCaller())
	if err == nil {
		err = s.checkLevel(req.GetCaller())
	}
	if err == nil {
		err = s.checkMove(ctx, log.View(), req.GetCaller().GetMember())
	}
	if err == nil {
		err = log.Admit(ctx, req.GetCaller().GetMember())
	}
	if fault.KindOf(err) == fault.Invalid {
		return &oplogv1.AdmitResponse{Refusal: err.Error()}, nil
	}
	return new(oplogv1.AdmitResponse), err
}

// checkMove refuses a copy of a member that still runs: the two would share one vote.
func (s service) checkMove(ctx context.Context, view *oplog.View, want *oplogv1.Member) error {
	from := view.Member(want.GetId()).GetAddress()
	if from == "" || from == want.GetAddress() {
		return nil
	}
	resp, _ := s.hello(ctx, from, callTimeout/2) // silence is the usual answer
	if there := resp.GetSelf().GetMember(); there.GetId() == want.GetId() && there.GetAddress() != want.GetAddress() {
		return fault.Errorf(fault.Invalid, "this master's directory is a copy of that of %s, which is running; stop that one, or use an empty directory", from)
	}
	return nil
}

func (s service) receive(req *oplogv1.StepRequest) (*oplog.Log, []*raftpb.Message, error) {
	log, err := s.logFor(req.GetCaller())
	if err != nil {
		return nil, nil, err
	}
	if log.View().Removed(req.GetCaller().GetMember().GetId()) {
		return nil, nil, oplog.ErrRemoved
	}
	s.hear(req.GetCaller(), req.GetFull())
	messages := make([]*raftpb.Message, len(req.GetMessages()))
	for i, encoded := range req.GetMessages() {
		messages[i] = new(raftpb.Message)
		if err := proto.Unmarshal(encoded, messages[i]); err != nil {
			return nil, nil, err
		}
	}
	return log, messages, nil
}

func (s service) Step(stream oplogv1.PeerService_StepServer) error {
	for {
		req, err := stream.Recv()
		if errors.Is(err, io.EOF) {
			return stream.SendAndClose(new(oplogv1.StepResponse))
		} else if err != nil {
			return err
		}
		log, messages, err := s.receive(req)
		if err == nil {
			err = log.Step(stream.Context(), messages)
		}
		if err != nil {
			return err
		}
	}
}

func (s service) Install(stream oplogv1.PeerService_InstallServer) error {
	first, err := stream.Recv()
	if err != nil {
		return err
	}
	log, messages, err := s.receive(first.GetStep())
	if err != nil {
		return err
	} else if len(messages) != 1 {
		return fault.Errorf(fault.Invalid, "an image comes with one message")
	}
	if err := log.StepImage(stream.Context(), messages[0], rpc.NewStreamReader(stream.Recv)); err != nil {
		return err
	}
	return stream.SendAndClose(new(oplogv1.InstallResponse))
}
