package schedule

import (
	"strings"
	"testing"

	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

func TestLateFailuresKeepTheirLogs(t *testing.T) {
	var l timeline
	for range maxAttempts + 1 {
		l.keep(&pb.AttemptInfo{State: pb.AttemptInfo_STATE_SUCCEEDED, Printed: strings.Repeat("x", 100)})
	}
	for range maxLateFailures + 1 {
		l.keep(&pb.AttemptInfo{State: pb.AttemptInfo_STATE_FAILED, Error: "why", Printed: "log"})
	}
	if last := l.ended[len(l.ended)-1]; len(l.ended) != maxAttempts+maxLateFailures || last.Error != "why" || last.Printed != "log" {
		t.Errorf("%d attempts are kept, and the last is %v", len(l.ended), last)
	}
}
