package main

import (
	"testing"

	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

func TestAnOvertakenJobKeepsItsStateForScripts(t *testing.T) {
	view := viewJob(&pb.JobInfo{Status: &pb.JobStatus{State: pb.JobStatus_STATE_FAILED, Overtaken: true}})
	if view.State != "failed" || !view.Overtaken || view.stateWord() != "overtaken" {
		t.Errorf("it is %q to people, and to scripts %+v", view.stateWord(), view)
	}
}
