package chaos

import (
	"context"
	"os"
	"path"
	"slices"
	"sync"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/disk/disktest"
)

const (
	lastReplicaLost = "replicas down, and the last one lost"
	// healingTime is the most that faults are held back for, before that one.
	healingTime = 5 * deadAfter
	replicasDir = "/gfs/replicas"
	// headerBytes of a replica's file hold its version, length and checksums.
	headerBytes = 1024
)

// damage keeps the faults that destroy data within the promise. A write is on two
// servers at least, so only one may have lost anything until the cluster has healed.
type damage struct {
	sync.Mutex       // held for the whole of such a fault
	victim     *node // nil if the cluster has been seen whole since the last
}

// healed reports whether any chunkserver may lose its disk. The caller holds w.damage.
func (w *world) healed() bool {
	if w.damage.victim != nil && w.atGoal() && w.verifies() && w.atGoal() {
		w.journal.printf("the cluster has healed from the damage to %s", w.damage.victim.name)
		w.damage.victim = nil
	}
	return w.damage.victim == nil
}

// atGoal takes the leader's word, which also covers files that have no name yet.
func (w *world) atGoal() bool {
	status := w.status()
	return status.Leader != "" && status.Health == gfs.Health{Chunks: status.Chunks}
}

// verifies has every replica read, since the leader may not know of the damage.
func (w *world) verifies() bool {
	ctx, cancel := context.WithTimeout(w.t.Context(), healingTime)
	defer cancel()
	report, err := w.admin.Verify(ctx, "/")
	return err == nil && len(report.Problems) == 0
}

// allowHealing returns once the cluster has healed, or has had healingTime for it.
func (w *world) allowHealing() {
	w.damage.Lock()
	defer w.damage.Unlock()
	w.healsInTime()
}

// healsInTime waits for healed, which has the same rule for its caller.
func (w *world) healsInTime() bool {
	for deadline := time.Now().Add(healingTime); !w.healed(); time.Sleep(100 * time.Millisecond) {
		if time.Now().After(deadline) {
			return false
		}
	}
	return true
}

// replicas returns the files that hold a chunkserver's chunks, one for each. A server that is
// given a chunk before it has heard the cluster's feature level stores it in format 1.
func (n *node) replicas() []string {
	names, _ := n.memory.ReadDir(replicasDir)
	return slices.DeleteFunc(names, func(name string) bool { return path.Ext(name) != ".chunk" && path.Ext(name) != ".data" })
}

// corrupt waits for its chance, since the victim is often down, or has just been emptied.
func (s strike) corrupt() string {
	s.damage.Lock()
	defer s.damage.Unlock()
	if s.damage.victim == nil {
		s.damage.victim = pick(s.random, s.chunkservers)
	}
	for deadline := time.Now().Add(healingTime); time.Now().Before(deadline); time.Sleep(100 * time.Millisecond) {
		rotten := false
		victim := s.onNode(s.damage.victim, func(n *node) {
			names := n.replicas()
			for range min(len(names), 3) {
				rotten = s.rot(n, pick(s.random, names)) || rotten
			}
		})
		if rotten {
			return victim
		}
	}
	return ""
}

func (s strike) rot(n *node, name string) bool {
	f, err := n.memory.OpenFile(path.Join(replicasDir, name), os.O_RDWR)
	if err != nil {
		return false // it has just been deleted
	}
	defer f.Close()
	size, _ := f.Size()
	if size <= headerBytes+3 {
		return false
	}
	offset := headerBytes + s.random.Int64N(size-headerBytes-3)
	_, _ = f.WriteAt([]byte("ROT"), offset)
	s.journal.count("corrupted replicas")
	s.journal.printf("corrupts %s at byte %d of %d", name, offset, size)
	return true
}

// loseDisk stops a chunkserver, and empties its disk for good. The caller holds s.damage.
func (s strike) loseDisk(n *node) {
	s.kill(n)
	n.memory, s.damage.victim = disktest.NewMemory(), n
	s.journal.printf("%s has lost its disk", n.name)
	s.journal.count("lost disks of chunkservers")
}

func (s strike) replaceChunkserver() string {
	if !s.damage.TryLock() {
		return ""
	}
	defer s.damage.Unlock()
	if !s.healsInTime() {
		return ""
	}
	return s.onNode(pick(s.random, s.chunkservers), func(n *node) {
		s.loseDisk(n)
		time.Sleep(s.lasts)
		s.start(n)
	})
}

// loseLastReplica leaves one replica of the log's last chunk, where appends then fail while
// the log's length is asked for. That replica is lost, and the others return. Whatever the
// master has logged on its word alone is then nowhere.
func (s strike) loseLastReplica() string {
	s.damage.Lock()
	defer s.damage.Unlock()
	holders := s.holdersOfLog()
	if len(holders) == 0 || !s.healed() {
		return ""
	}
	// A chunkserver that stays up can be given a copy, which ends the danger early.
	down := slices.Clone(s.chunkservers)
	if s.random.IntN(4) == 0 {
		down = holders
	}
	for _, n := range down {
		n.busy.Lock() // no other fault waits for a node, so this cannot deadlock
		defer n.busy.Unlock()
	}
	last := pick(s.random, holders)
	s.journal.printf("leaves only %s of the log's replicas", last.name)
	var all sync.WaitGroup
	for _, n := range down {
		if n != last {
			all.Go(func() { s.kill(n) })
		}
	}
	all.Wait()
	s.statUntil(time.Now().Add(time.Second + s.lasts/3))
	s.loseDisk(last)
	for _, n := range down {
		all.Go(func() { s.start(n) })
	}
	all.Wait()
	return last.name
}

// holdersOfLog returns the chunkservers that have the last chunk of the log, or none if that cannot be told soon.
func (w *world) holdersOfLog() (holders []*node) {
	ctx, cancel := context.WithTimeout(w.t.Context(), deadAfter)
	defer cancel()
	chunks, err := chunksOf(ctx, w.client, "/log")
	if err != nil || len(chunks) == 0 {
		return nil
	}
	for _, n := range w.chunkservers {
		if n.holds(chunks[len(chunks)-1]) {
			holders = append(holders, n)
		}
	}
	return holders
}

func (n *node) holds(chunk gfs.Chunk) bool {
	return slices.ContainsFunc(chunk.Replicas, func(r gfs.Replica) bool { return r.Address == n.addr })
}

// statUntil keeps asking for the lengths of the files that clients write to. With one replica left, it may get no answer.
func (w *world) statUntil(deadline time.Time) {
	ctx, cancel := context.WithDeadline(w.t.Context(), deadline)
	defer cancel()
	var all sync.WaitGroup
	defer all.Wait()
	for _, path := range []string{"/log", "/records", "/overwritten"} {
		all.Go(func() {
			for sleep(ctx, 100*time.Millisecond) {
				if info, err := w.client.Stat(ctx, path); err == nil {
					w.journal.printf("a stat of %s gives %d bytes", path, info.Size())
				}
			}
		})
	}
}

func chunksOf(ctx context.Context, client *gfs.Client, path string) ([]gfs.Chunk, error) {
	f, err := client.Open(ctx, path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return f.Chunks(ctx)
}
