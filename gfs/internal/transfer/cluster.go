// Package transfer is the client's data path: it finds chunks, reads them from
// the nearest replica, and writes them through their primaries.
package transfer

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/rpc"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// shunFor is how long a server that failed a read is tried last.
const shunFor = 30 * time.Second

// Cluster is what all of a client's transfers share.
type Cluster struct {
	ID         string
	ChunkSize  int64
	Master     gfsv1.MasterServiceClient
	Pool       *rpc.Pool
	Timeout    time.Duration
	Host, Rack string

	shunned sync.Map // address to time.Time
}

func (c *Cluster) ref(chunk *gfsv1.Chunk) *gfsv1.ChunkRef {
	return &gfsv1.ChunkRef{ClusterId: c.ID, Handle: chunk.GetHandle(), Version: chunk.GetVersion(), Token: chunk.GetToken()}
}

// referToMaster makes a chunkserver's refusal worth a retry: the token may just
// be old, and it is for the master to say whether there will be another.
func referToMaster(err error) error {
	if fault.KindOf(err) == fault.Permission {
		return fault.Errorf(fault.Stale, "%v", err)
	}
	return err
}

func (c *Cluster) shun(addr string) { c.shunned.Store(addr, time.Now()) }

func distance(host, rack string, to *gfsv1.Location) int {
	switch {
	case to.GetHost() == host:
		return 0
	case to.GetRack() == rack:
		return 1
	}
	return 2
}

// nearest returns the replica to read from, or "" if all have failed. Equals take
// turns at random, to spread the load, but those that were busy go last. With
// spare, there is another as near to ask if this one is busy.
func (c *Cluster) nearest(replicas []*gfsv1.Location, retry *readRetry) (addr string, spare bool) {
	best, start := 0, rand.IntN(max(1, len(replicas)))
	for i := range replicas {
		replica := replicas[(start+i)%len(replicas)]
		cost, busy := 2*distance(c.Host, c.Rack, replica), slices.Contains(retry.busy, replica.GetAddress())
		if busy {
			cost++
		}
		if at, shunned := c.shunned.Load(replica.GetAddress()); shunned && time.Since(at.(time.Time)) < shunFor {
			cost += 6
		}
		switch {
		case retry.failed[replica.GetAddress()] != nil:
		case addr == "" || cost < best:
			addr, best, spare = replica.GetAddress(), cost, false
		case cost == best:
			spare = !busy
		}
	}
	return addr, spare
}

// chain orders replicas so that each is the nearest to the one before, and data
// crosses between racks as seldom as it can.
func (c *Cluster) chain(replicas []*gfsv1.Location) (addrs []string) {
	host, rack := c.Host, c.Rack
	for left := slices.Clone(replicas); len(left) > 0; {
		next := slices.MinFunc(left, func(a, b *gfsv1.Location) int {
			return cmp.Compare(distance(host, rack, a), distance(host, rack, b))
		})
		addrs, host, rack = append(addrs, next.GetAddress()), next.GetHost(), next.GetRack()
		left = slices.DeleteFunc(left, func(l *gfsv1.Location) bool { return l == next })
	}
	return addrs
}
