package worker

import (
	"os"
	"path/filepath"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/rpc"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	"github.com/gfskit/gfskit/mapreduce/internal/spill"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

const frameBytes = 256 << 10

type shuffleService struct {
	pb.UnimplementedShuffleServiceServer
	jobsDir string
}

func (s shuffleService) Fetch(req *pb.FetchRequest, stream pb.ShuffleService_FetchServer) error {
	if !layout.ValidID(req.JobId) || !layout.ValidID(req.AttemptId) {
		return fault.Errorf(fault.Invalid, "malformed job or attempt ID")
	}
	path := layout.Run(filepath.Join(s.jobsDir, req.JobId), req.AttemptId)
	span, err := spill.Find(path, spill.Range{Start: req.Keys.GetStart(), Limit: req.Keys.GetLimit()})
	if err != nil {
		return err
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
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
