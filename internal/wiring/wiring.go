// Package wiring is what this module plugs into a daemon, beyond the daemon's public
// Config. Each daemon has a StartWired that takes a [Set]. No other module can name
// that type, so none of this is promised.
package wiring

import (
	"google.golang.org/grpc"

	"github.com/gfskit/gfskit/internal/disk"
	"github.com/gfskit/gfskit/internal/observe"
	"github.com/gfskit/gfskit/internal/release"
	"github.com/gfskit/gfskit/internal/rpc"
)

// Set is what a daemon runs with. Every field is optional.
type Set struct {
	// Observer gets the daemon's calls and figures.
	Observer observe.Observer
	// FS replaces the disk of a master or chunkserver, for tests of faults.
	FS disk.FS
	// Dial replaces the network of any daemon but a worker, whose tasks dial for themselves.
	Dial rpc.Dialer
	// Lead lets a higher layer serve on a master's port. It is called each time
	// the master begins to lead, before it serves.
	Lead func(Host) Guest
}

// WithDefaults fills in the real disk, no observer and no guest. A nil Dial is the real network.
func (s Set) WithDefaults() Set {
	if s.Observer == nil {
		s.Observer = observe.Nobody
	}
	if s.FS == nil {
		s.FS = disk.OS{}
	}
	if s.Lead == nil {
		s.Lead = func(Host) Guest { return noGuest{} }
	}
	return s
}

// Named returns the set for one of several daemons in a process.
func (s Set) Named(daemon string) Set {
	s.Observer = s.WithDefaults().Observer.Named(daemon)
	return s
}

// Host is the master's side of one leadership.
type Host struct {
	// Services are served until the Guest is stopped.
	Services grpc.ServiceRegistrar
	// Level returns the cluster's feature level, which can rise at any moment.
	Level func() release.Level
}

// Guest is the higher layer's side of one leadership.
type Guest interface {
	// Behind names the guest's live servers that do not know a level, each as in
	// "worker HOST:PORT". It is complete once all have had their chance to report
	// to this leader. It must not call the master.
	Behind(release.Level) (servers []string, complete bool)
	// Stop is called when the leadership ends.
	Stop()
}

type noGuest struct{}

func (noGuest) Behind(release.Level) ([]string, bool) { return nil, true }
func (noGuest) Stop()                                 {}
