package repair

import (
	"cmp"
	"maps"
	"slices"
	"sync"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/gfskit/gfskit/gfs/master/internal/lease/protocol"
	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/gfs/master/internal/placement"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// keptRepairs is how many are remembered after they end.
const keptRepairs = 50

var reasons = map[placement.Need]gfsv1.RepairReason{
	placement.Copy:    gfsv1.RepairReason_REPAIR_REASON_COPY,
	placement.Leave:   gfsv1.RepairReason_REPAIR_REASON_DRAIN,
	placement.Trim:    gfsv1.RepairReason_REPAIR_REASON_TRIM,
	placement.Scatter: gfsv1.RepairReason_REPAIR_REASON_SCATTER,
	placement.Nothing: gfsv1.RepairReason_REPAIR_REASON_BALANCE,
}

// board is where a scheduler shows its work to observers.
type board struct {
	mu           sync.Mutex // guards the fields; the messages in them never change
	queued       []*gfsv1.QueuedRepairs
	more         bool
	running      map[namespace.Handle]*gfsv1.Repair
	ended        []*gfsv1.Repair // newest first
	done, failed int64
}

// clear ends a reign.
func (b *board) clear() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.queued, b.more, b.running, b.ended, b.done, b.failed = nil, false, nil, nil, 0, 0
}

// showQueue counts the tasks of each rank, which lie together.
func (b *board) showQueue(queue []task, more bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.queued, b.more = nil, more
	var last rank
	for _, t := range queue {
		if b.running[t.handle] != nil { // a survey finds it again until it ends
			continue
		}
		if len(b.queued) == 0 || t.rank != last {
			last = t.rank
			b.queued = append(b.queued, &gfsv1.QueuedRepairs{Reason: reasons[last.need], SoundReplicas: int32(last.copies), Deleted: last.deleted > 0})
		}
		b.queued[len(b.queued)-1].Chunks++
	}
}

func (b *board) start(job protocol.Job, need placement.Need) {
	repair := &gfsv1.Repair{Handle: uint64(job.Handle), Reason: reasons[need], Source: job.Source.Addr, Started: time.Now().UnixNano()}
	if job.Add != nil {
		repair.Add = job.Add.Addr
	}
	if job.Drop != nil {
		repair.Drop = job.Drop.Addr
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.running == nil {
		b.running = map[namespace.Handle]*gfsv1.Repair{}
	}
	b.running[job.Handle] = repair
}

func (b *board) end(handle namespace.Handle, err error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.running[handle] == nil {
		return
	}
	repair := proto.CloneOf(b.running[handle])
	delete(b.running, handle)
	if repair.Ended = time.Now().UnixNano(); err == nil {
		b.done++
	} else {
		b.failed++
		repair.Error = string([]rune(err.Error())) // a protobuf string must be UTF-8
	}
	b.ended = slices.Concat([]*gfsv1.Repair{repair}, b.ended[:min(len(b.ended), keptRepairs-1)])
}

// Repairs describes the scheduler's work, of which a follower has none.
func (m *Monitor) Repairs() *gfsv1.Repairs {
	b := &m.board
	b.mu.Lock()
	defer b.mu.Unlock()
	running := slices.SortedFunc(maps.Values(b.running), func(x, y *gfsv1.Repair) int {
		return cmp.Or(cmp.Compare(x.GetStarted(), y.GetStarted()), cmp.Compare(x.GetHandle(), y.GetHandle()))
	})
	return &gfsv1.Repairs{Queued: b.queued, More: b.more, Running: running, Ended: b.ended, Done: b.done, Failed: b.failed}
}
