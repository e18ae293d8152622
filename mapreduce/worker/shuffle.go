package worker

import (
	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/rpc"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	"github.com/gfskit/gfskit/mapreduce/internal/spill"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

const frameBytes = 256 << 10

type shuffleService struct {
	pb.UnimplementedShuffleServiceServer
	worker *Server
}

func (s shuffleService) Fetch(req *pb.FetchRequest, stream pb.ShuffleService_FetchServer) error {
	if !layout.ValidID(req.JobId) || !layout.ValidID(req.AttemptId) {
		return fault.Errorf(fault.Invalid, "malformed job or attempt ID")
	}
	caller := auth.Caller(stream.Context())
	held, _ := s.worker.served.Load(req.JobId)
	j, known := held.(*job)
	if !caller.IsServer() && (caller.GetJob() != req.JobId || known && caller.GetUser() != j.user.GetUser()) {
		return fault.Errorf(fault.Permission, "permission denied: only a job's own tasks may fetch its intermediate data")
	}
	if !known {
		return fault.Errorf(fault.NotExist, "the worker holds nothing of the job %s", req.JobId)
	}
	file, err := s.worker.account.Open(layout.Run(j.dir, req.AttemptId))
	if err != nil {
		return err
	}
	defer file.Close()
	span, err := spill.FindIn(file, spill.Range{Start: req.Keys.GetStart(), Limit: req.Keys.GetLimit()})
	if err != nil {
		return err
	}
	for sent := int64(0); sent < span.Length; sent += frameBytes {
		payload := rpc.NewBuffer(int(min(frameBytes, span.Length-sent)))
		if _, err = file.ReadAt(payload.Bytes(), span.Offset+sent); err == nil {
			err = stream.SendMsg(&rpc.Frame{Msg: &pb.FetchResponse{}, Payload: payload})
		}
		payload.Free()
		if err != nil {
			return err
		}
	}
	return nil
}
