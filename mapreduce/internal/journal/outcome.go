package journal

import (
	"context"
	"encoding/base64"
	"strings"

	"google.golang.org/protobuf/proto"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// The outcome of a job is a file of the history. If the chunkservers do not take
// it, the file is empty, and an attribute has a brief form of the message, in base64.
const (
	briefAttribute = "mapreduce.outcome.1"
	// maxBriefBytes fits in the attribute once it is encoded.
	maxBriefBytes = 3000
	briefWarning  = "the cluster could not store all details of this job, so some are left out"
)

// Brief returns as much of an outcome as WriteBrief stores. That is always the
// state and the start of the error, and never the attempts.
func Brief(info *pb.JobInfo) *pb.JobInfo {
	status := info.GetStatus()
	// These limits leave room for the most stages that a job can have.
	brief := &pb.JobInfo{
		Id: info.Id, User: info.User, Name: clip(info.Name, 200), Output: clip(info.Output, 400), Detached: info.Detached,
		StartedUnixNanos: info.StartedUnixNanos, EndedUnixNanos: info.EndedUnixNanos,
		Status: &pb.JobStatus{
			State: status.GetState(), Error: clip(status.GetError(), 1000), Overtaken: status.GetOvertaken(),
			NodeLocal: status.GetNodeLocal(), RackLocal: status.GetRackLocal(),
			Counters: status.GetCounters(), Warnings: []string{briefWarning},
		},
	}
	for _, stage := range status.GetStages() {
		brief.Status.Stages = append(brief.Status.Stages, &pb.StageStatus{Tasks: stage.Tasks, Done: stage.Done})
	}
	if proto.Size(brief) > maxBriefBytes {
		brief.Status.Counters = nil
	}
	return brief
}

func clip(text string, limit int) string {
	const ellipsis = "…"
	if len(text) <= limit {
		return text
	}
	return strings.ToValidUTF8(text[:limit-len(ellipsis)], "") + ellipsis
}

// WriteBrief adds a job to the history, unless it is there. It needs no chunkserver, but feature level 2.
func WriteBrief(ctx context.Context, client *gfs.Client, info *pb.JobInfo) error {
	message, err := proto.Marshal(Brief(info))
	if err != nil {
		return err
	}
	name := layout.Ended(info.Id)
	w, err := client.Create(ctx, name)
	if err != nil {
		return err
	}
	defer w.Abort()
	var t gfs.Transaction
	t.Commit(w)
	t.SetAttribute(name, briefAttribute, base64.StdEncoding.EncodeToString(message))
	return client.Transact(ctx, &t)
}

// ReadOutcome reads a job of the history, in either form.
func ReadOutcome(ctx context.Context, client *gfs.Client, id string) (*pb.JobInfo, error) {
	name, info := layout.Ended(id), &pb.JobInfo{}
	file, err := client.Stat(ctx, name)
	if err != nil {
		return nil, err
	}
	brief, ok := file.Attributes()[briefAttribute]
	if !ok {
		return info, ReadFile(ctx, client, name, info)
	}
	message, err := base64.StdEncoding.DecodeString(brief)
	if err != nil || proto.Unmarshal(message, info) != nil {
		return nil, errFormat(name)
	}
	return info, nil
}
