package cluster

import (
	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/release"
)

func (r *Registry) level() (level release.Level) {
	r.namespace.Read(func(state *namespace.State) { level = state.Level() })
	return level
}

// errTooOld is of the kind at which a chunkserver of any release stops, and shows the message.
func errTooOld(knows, level release.Level) error {
	return fault.Errorf(fault.Invalid, "the cluster is at feature level %d but this chunkserver knows only level %d; upgrade gfs here, and start it on the same directories", level, knows)
}
