package chunkserver

import (
	"testing"

	"github.com/gfskit/gfskit/gfs/chunkserver/internal/store"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

func TestAMasterOfTheFirstReleaseHearsOnlyStatesThatItKnows(t *testing.T) {
	const both = gfsv1.ReplicaState_REPLICA_STATE_BLANK_AND_DAMAGED
	for level, want := range map[uint32]gfsv1.ReplicaState{0: gfsv1.ReplicaState_REPLICA_STATE_DAMAGED, 1: both, 2: both} {
		report := reportOf([]store.Change{{Handle: 1, Version: 1, Condition: both}}, &gfsv1.RegisterResponse{FeatureLevel: level})
		if got := report.GetStates()[0]; got != want {
			t.Errorf("a master that names level %d hears %v", level, got)
		}
	}
}
