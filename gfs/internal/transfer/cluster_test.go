package transfer

import (
	"io"
	"strings"
	"testing"

	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

func TestABusyReplicaGivesWayOnlyToOneAsNear(t *testing.T) {
	// A replica is named for its rack, and the client is in rack a.
	for _, test := range []struct {
		replicas, busy, failed, shunned string
		wantAmong                       string
		wantSpare                       bool
	}{
		{replicas: "b1 b2 b3", wantAmong: "b1 b2 b3", wantSpare: true},
		{replicas: "b1 b2 b3", busy: "b1", wantAmong: "b2 b3", wantSpare: true},
		{replicas: "b1 b2 b3", busy: "b1 b2", wantAmong: "b3"},
		{replicas: "b1 b2 b3", busy: "b1 b2", failed: "b3", wantAmong: "b1 b2"},
		{replicas: "a1 b1 b2", wantAmong: "a1"},
		{replicas: "a1 a2 b1", busy: "a1", failed: "a2", wantAmong: "a1"},
		{replicas: "a1 b1", busy: "b1", shunned: "a1", wantAmong: "b1"},
		{replicas: "b1 b2", shunned: "b2", wantAmong: "b1"},
		{replicas: "b1", failed: "b1"},
	} {
		c := &Cluster{Host: "client", Rack: "a"}
		c.shun(test.shunned)
		retry := &readRetry{busy: strings.Fields(test.busy), failed: map[string]error{test.failed: io.EOF}}
		var replicas []*gfsv1.Location
		for name := range strings.FieldsSeq(test.replicas) {
			replicas = append(replicas, &gfsv1.Location{Address: name, Host: name, Rack: name[:1]})
		}
		for range 50 { // equals are picked at random
			addr, spare := c.nearest(replicas, retry)
			if !strings.Contains(test.wantAmong, addr) || (addr == "") != (test.wantAmong == "") || spare != test.wantSpare {
				t.Fatalf("%+v: got %q, %v", test, addr, spare)
			}
		}
	}
}
