package cluster

import (
	"slices"

	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/internal/release"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// Server is what the master knows of a chunkserver at one moment.
type Server struct {
	Num              Num
	ID               string
	Addr, Host, Rack string
	// Version names its build, and Level is the highest that it knows.
	Version string
	Level   release.Level

	// Live means not yet given up for dead, so its replicas count.
	Live bool
	// Responsive means that it has been heard from lately, and no call to it has failed since.
	Responsive bool
	Draining   bool
	// Unreachable means that a copy to or from it failed lately, so it is the last choice.
	Unreachable bool
	// Forgotten means that an admin has taken it off the list.
	Forgotten bool

	Replicas int64
	// Recent counts new replicas, and fades: writes follow a creation.
	Recent float64
	Disks  []*gfsv1.DiskStatus
	// Traffic is since the server started, and Rate is a second's worth lately.
	Traffic, Rate Traffic
}

// Location returns where clients find the server.
func (s Server) Location() *gfsv1.Location {
	return &gfsv1.Location{Address: s.Addr, Host: s.Host, Rack: s.Rack}
}

// Space adds up the disks in service. Capacity is what replicas could fill: it
// leaves out what others keep on the same disks. Placement asks this of
// every server for each chunk, so unlike a space.Total it allocates nothing.
func (s Server) Space() (used, capacity int64) {
	for i, disk := range s.Disks {
		if disk.GetFailure() != "" {
			continue
		}
		shares := func(other *gfsv1.DiskStatus) bool {
			return other.GetFailure() == "" && other.GetFileSystem() != "" && other.GetFileSystem() == disk.GetFileSystem()
		}
		used += disk.GetUsedBytes()
		if !slices.ContainsFunc(s.Disks[:i], shares) {
			capacity += disk.GetFreeBytes()
		}
	}
	return used, used + capacity
}

// Fullness returns the used share of the capacity.
func (s Server) Fullness() float64 {
	used, capacity := s.Space()
	if capacity == 0 {
		return 1
	}
	return float64(used) / float64(capacity)
}

// HasRoom reports whether one disk could take that many bytes.
func (s Server) HasRoom(bytes int64) bool {
	for _, disk := range s.Disks {
		if disk.GetFailure() == "" && disk.GetFreeBytes() >= bytes {
			return true
		}
	}
	return false
}

// Accepts reports whether a new chunk of the given size may be put on the server.
func (s Server) Accepts(bytes int64) bool { return s.Responsive && !s.Draining && s.HasRoom(bytes) }

// Holder is a live server with a current replica of some chunk.
type Holder struct {
	*Server
	Damaged bool
}

// View is every server and location at one moment.
type View struct {
	Servers []Server // by Num - 1
	Table   *Table
}

// Holders appends the live holders of a chunk to dst.
func (v View) Holders(dst []Holder, handle namespace.Handle) []Holder {
	for _, r := range v.Table.Append(make([]Replica, 0, 8), handle) {
		if server := &v.Servers[r.Server()-1]; server.Live {
			dst = append(dst, Holder{server, r.Damaged()})
		}
	}
	return dst
}
