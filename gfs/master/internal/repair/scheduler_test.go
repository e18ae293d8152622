package repair

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs/master/internal/cluster"
	"github.com/gfskit/gfskit/gfs/master/internal/lease/protocol"
	"github.com/gfskit/gfskit/gfs/master/internal/meta"
	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/gfs/master/internal/oplog"
	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/internal/disk"
	"github.com/gfskit/gfskit/internal/disk/disktest"
	"github.com/gfskit/gfskit/internal/fault"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

var quiet = slog.New(slog.DiscardHandler)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// world is a master's state with chunkservers that only report.
type world struct {
	*Monitor
	leader *meta.Leader
	names  map[namespace.Handle]string
}

func newWorld(t *testing.T, servers int) *world {
	dir := must(disk.Claim(disktest.NewMemory(), "/m", "master", oplog.Format))
	leader, log, err := meta.LeadAlone(dir, namespace.Settings{ClusterID: "c", ChunkSize: 10, Replication: 3, Retention: time.Hour})
	must(0, err)
	t.Cleanup(func() { log.Close() })
	registry := cluster.NewRegistry(leader, time.Minute, quiet)
	registry.Lead()
	for i := range servers {
		id := fmt.Sprint("s", i)
		terms := must(registry.Register(&gfsv1.RegisterRequest{ServerId: id, Location: &gfsv1.Location{Address: id, Host: id}}))
		must(registry.Heartbeat(&gfsv1.HeartbeatRequest{ServerId: id, Session: terms.GetSession(), Audit: terms.GetAudit(), Sequence: 1, Disks: []*gfsv1.DiskStatus{{FreeBytes: 1000}}}))
	}
	return &world{NewMonitor(leader.Store, registry), leader, map[namespace.Handle]string{}}
}

// add creates a file of one chunk, which lies on the given servers.
func (w *world) add(path string, servers ...int) {
	file := must(w.leader.Commit(&oplogv1.Command{Op: &oplogv1.Command_Create{Create: &gfsv1.CreateRequest{Path: path}}}))
	handle := must(w.leader.NewHandle())
	chunk := &oplogv1.ChunkState{Handle: uint64(handle), Version: 1}
	must(w.leader.Commit(&oplogv1.Command{Op: &oplogv1.Command_OpenChunk{OpenChunk: &oplogv1.OpenChunk{File: uint64(file), Chunk: chunk}}}))
	var holders []cluster.Holder
	for _, i := range servers {
		holders = append(holders, cluster.Holder{Server: &w.registry.Servers()[i]})
	}
	w.registry.Set(handle, holders)
	w.names[handle] = path
}

// scheduler returns one that has surveyed, and whose jobs all end with err.
func (w *world) scheduler(limits Limits, err error) *Scheduler {
	s := NewScheduler(w.Monitor, func(context.Context, protocol.Job) error { return err }, limits, quiet)
	_, s.queue = w.survey(s.resting)
	return s
}

func TestFewestCopiesComeFirstThenLiveFiles(t *testing.T) {
	w := newWorld(t, 4)
	w.add("/a-two-deleted", 0, 1)
	w.add("/b-surplus", 0, 1, 2, 3)
	w.add("/c-two", 0, 1)
	w.add("/d-one-deleted", 2)
	w.add("/e-one", 3)
	w.add("/f-healthy", 0, 1, 2)
	w.add("/g-missing")
	for _, path := range []string{"/a-two-deleted", "/d-one-deleted"} {
		must(w.leader.Commit(&oplogv1.Command{Op: &oplogv1.Command_Remove{Remove: &gfsv1.RemoveRequest{Path: path}}}))
	}
	s := w.scheduler(Limits{Jobs: 1}, nil)
	var order []string
	for s.dispatch(t.Context()); len(s.running) == 1; s.dispatch(t.Context()) {
		done := <-s.finished
		order = append(order, w.names[done.job.Handle])
		s.finish(done)
	}
	if want := []string{"/e-one", "/d-one-deleted", "/c-two", "/a-two-deleted", "/b-surplus"}; !slices.Equal(order, want) {
		t.Errorf("repaired %q, want %q", order, want)
	}
	if health := w.Health(); health != (Health{Chunks: 7, UnderReplicated: 4, Missing: 1, HighestGoal: 3}) {
		t.Errorf("health: %+v", health)
	}
}

func TestObserversSeeTheQueueByPriorityAndWhatEnded(t *testing.T) {
	w := newWorld(t, 4)
	w.add("/surplus", 0, 1, 2, 3)
	w.add("/two", 0, 1)
	w.add("/two-again", 1, 2)
	w.add("/one", 3)
	s := w.scheduler(Limits{Jobs: 1}, fault.Corrupt)
	s.dispatch(t.Context())
	_, s.queue = w.survey(s.resting) // finds the one that runs again
	w.board.showQueue(s.queue, false)
	var queued []string
	for _, q := range w.Repairs().GetQueued() {
		queued = append(queued, fmt.Sprint(q.GetChunks(), " ", q.GetReason(), " ", q.GetSoundReplicas()))
	}
	if want := []string{"2 REPAIR_REASON_COPY 2", "1 REPAIR_REASON_TRIM 4"}; !slices.Equal(queued, want) {
		t.Errorf("queued %q, want %q", queued, want)
	}
	if running := w.Repairs().GetRunning(); len(running) != 1 || running[0].GetSource() != "s3" || running[0].GetAdd() == "" {
		t.Errorf("running: %v", running)
	}
	s.finish(<-s.finished)
	if r := w.Repairs(); len(r.GetRunning()) > 0 || r.GetFailed() != 1 || r.GetDone() != 0 || r.GetEnded()[0].GetError() != fault.Corrupt.Error() {
		t.Errorf("after a failure: %v", r)
	}
}

func TestJobsAreLimitedForTheClusterAndForEachServer(t *testing.T) {
	w := newWorld(t, 6)
	for i := range 60 {
		w.add(fmt.Sprint("/", i), i%2, 2+i%3)
	}
	for _, limit := range []int{3, 100} {
		s, jobs, most := w.scheduler(Limits{Jobs: limit, BytesPerSecond: 7}, nil), 0, 0
		for s.dispatch(t.Context()); len(s.running) > 0; s.dispatch(t.Context()) {
			load := map[cluster.Num]int{}
			for _, job := range s.running {
				load[job.Source.Num]++
				load[job.Add.Num]++
				if max(load[job.Source.Num], load[job.Add.Num]) > jobsPerServer || job.BytesPerSecond != 7 {
					t.Fatalf("job %+v brings the load to %v", job, load)
				}
			}
			jobs, most = jobs+1, max(most, len(s.running))
			s.finish(<-s.finished)
		}
		if jobs != 60 || most < 3 || most > limit {
			t.Errorf("limit %d: %d jobs, %d at once", limit, jobs, most)
		}
	}
}

func TestChunkThatCannotBeRepairedRestsLongerEachTime(t *testing.T) {
	w := newWorld(t, 3)
	w.add("/f", 0)
	s := w.scheduler(Limits{}, fault.Corrupt)
	s.dispatch(t.Context())
	done := <-s.finished
	for range 20 {
		s.finish(done)
	}
	if _, tasks := w.survey(s.resting); len(tasks) > 0 || s.rests[done.job.Handle].length != maxRest {
		t.Fatalf("tasks %v, rests %v", tasks, s.rests)
	}
}
