package cluster

import (
	"slices"

	"github.com/gfskit/gfskit/gfs/master/internal/idmap"
	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
)

// Num is a chunkserver's number in this master's memory, from 1.
type Num uint16

// Replica is a current copy of a chunk: a server's number, and a damage flag.
type Replica uint16

const (
	damagedBit = 1 << 15
	maxServers = damagedBit - 1
)

// newReplica returns a replica on the given server.
func newReplica(server Num, damaged bool) Replica {
	if damaged {
		return Replica(server) | damagedBit
	}
	return Replica(server)
}

// Server returns where the replica is.
func (r Replica) Server() Num { return Num(r &^ damagedBit) }

// Damaged reports whether the replica is known to have a bad block.
func (r Replica) Damaged() bool { return r&damagedBit != 0 }

// Table says where each chunk is, in 8 bytes for the usual number of replicas.
type Table struct {
	few  idmap.Map[namespace.Handle, [4]Replica] // padded with zeros
	more idmap.Map[namespace.Handle, []Replica]  // those past the fourth; never changed in place
}

// Append appends the replicas of a chunk to dst, whether their servers live or not.
func (t *Table) Append(dst []Replica, handle namespace.Handle) []Replica {
	few, _ := t.few.Get(handle)
	for _, r := range few {
		if r == 0 {
			return dst
		}
		dst = append(dst, r)
	}
	more, _ := t.more.Get(handle)
	return append(dst, more...)
}

func (t *Table) set(handle namespace.Handle, replicas []Replica) {
	var few [4]Replica
	if copy(few[:], replicas) > 0 {
		t.few.Set(handle, few)
	} else {
		t.few.Delete(handle)
	}
	if len(replicas) > len(few) {
		t.more.Set(handle, slices.Clone(replicas[len(few):]))
	} else {
		t.more.Delete(handle)
	}
}

// put records a replica, and reports whether its server had none before.
func (t *Table) put(handle namespace.Handle, r Replica) bool {
	replicas := t.Append(make([]Replica, 0, 8), handle)
	i := indexOf(replicas, r.Server())
	if i < 0 {
		t.set(handle, append(replicas, r))
	} else if replicas[i] != r {
		replicas[i] = r
		t.set(handle, replicas)
	}
	return i < 0
}

// remove forgets a server's replica, and reports whether it had one.
func (t *Table) remove(handle namespace.Handle, server Num) bool {
	replicas := t.Append(make([]Replica, 0, 8), handle)
	i := indexOf(replicas, server)
	if i >= 0 {
		t.set(handle, slices.Delete(replicas, i, i+1))
	}
	return i >= 0
}

func (t *Table) removeServer(server Num) {
	before := t.clone()
	for handle, few := range before.few.All() {
		if few[len(few)-1] != 0 || indexOf(few[:], server) >= 0 {
			t.remove(handle, server)
		}
	}
}

func (t *Table) clone() *Table { return &Table{t.few.Clone(), t.more.Clone()} }

func indexOf(replicas []Replica, server Num) int {
	return slices.IndexFunc(replicas, func(r Replica) bool { return r.Server() == server })
}
