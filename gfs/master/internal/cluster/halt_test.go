package cluster

import (
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

type fixedState struct{ *namespace.State }

func (s fixedState) Read(read func(*namespace.State)) { read(s.State) }

// A deposed leader hears of its successor's chunks before it hears of its successor.
func TestAnUnknownChunkRaisesNoAlarmUntilTheLeadIsConfirmed(t *testing.T) {
	for _, leads := range []bool{true, false} {
		state, logged := namespace.New(), new(strings.Builder)
		state.Apply(&oplogv1.Command{Op: &oplogv1.Command_StartEpoch{StartEpoch: &oplogv1.StartEpoch{ClusterId: "c"}}})
		r := NewRegistry(fixedState{state}, time.Second, slog.New(slog.NewTextHandler(logged, nil)))
		r.Lead()
		terms, err := r.Register(&gfsv1.RegisterRequest{ServerId: "s", Location: &gfsv1.Location{Address: "a"}})
		if err != nil {
			t.Fatal(err)
		}
		next := uint64(state.Epoch()+1)<<32 + 1
		resp, err := r.Heartbeat(&gfsv1.HeartbeatRequest{
			ServerId: "s", Session: terms.GetSession(), Sequence: 1, Audit: terms.GetAudit(),
			Report: &gfsv1.Report{Handles: []uint64{next}, Versions: []uint64{next}, States: []gfsv1.ReplicaState{gfsv1.ReplicaState_REPLICA_STATE_SOUND}},
		})
		if err != nil || len(resp.GetDeletions()) > 0 || !r.Doubts() || r.Halted() != "" {
			t.Fatalf("before the lead is confirmed: %v, %v, doubts %t, halted %q", resp, err, r.Doubts(), r.Halted())
		}

		if !leads {
			r.Follow()
		}
		r.ConfirmDoubts()
		if shown, said := r.Halted() != "", strings.Contains(logged.String(), "deletion is halted"); shown != leads || said != leads {
			t.Errorf("for a master that leads %t, status shows the alarm %t, and the log %t", leads, shown, said)
		}
	}
}
