package oplog

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"go.etcd.io/raft/v3/raftpb"

	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/internal/disk"
	"github.com/gfskit/gfskit/internal/disk/disktest"
	"github.com/gfskit/gfskit/internal/fault"
)

// wire joins logs in memory. The tests of package gfs have the real transport.
type wire struct {
	logs    sync.Map // by ID
	images  atomic.Int32
	unheard atomic.Uint64 // a member that is live, but does not count as heard
	// withheld, if set, counts the confirmations of reads that were turned into plain heartbeats.
	withheld *atomic.Int32
}

func (w *wire) Heard(id uint64) bool {
	_, ok := w.logs.Load(id)
	return ok && id != w.unheard.Load()
}

func (w *wire) HasRoom(id uint64) bool { return w.Heard(id) }

func (w *wire) Send(m *raftpb.Message) {
	if w.withheld != nil && m.GetType() == raftpb.MsgHeartbeatResp && len(m.Context) > 0 {
		m.Context = nil
		w.withheld.Add(1)
	}
	if to, ok := w.logs.Load(m.GetTo()); ok {
		go to.(*Log).Step(context.Background(), []*raftpb.Message{m}) //nolint:errcheck // messages may be lost
	}
}

func (w *wire) SendImage(m *raftpb.Message, image Image, done func(bool)) {
	go func() {
		var data bytes.Buffer
		to, ok := w.logs.Load(m.GetTo())
		_, err := image.WriteTo(&data)
		w.images.Add(1)
		done(ok && err == nil && to.(*Log).StepImage(context.Background(), m, &data) == nil)
	}()
}

// open starts a member. An empty one joins the group, or founds it if there is none.
func (w *wire) open(fsys disk.FS, group string) (l *testLog, err error) {
	l = &testLog{words: new(words)}
	if l.dir, err = disk.Claim(fsys, "/m", "master", Format); err != nil {
		return nil, err
	}
	id, err := Identify(l.dir)
	if err == nil && l.dir.Stamp.Group == "" && group == "" {
		err = Found(l.dir, []*oplogv1.Member{{Id: id}}, l.words)
	} else if err == nil && l.dir.Stamp.Group == "" {
		err = Adopt(l.dir, group, l.words)
	}
	if err == nil {
		l.Log, err = Open(Config{Dir: l.dir, Transport: w, Logger: slog.New(slog.DiscardHandler), CheckpointBytes: 300, MaxLag: 4}, l.words)
	}
	if err != nil {
		l.dir.Close()
		return nil, err
	}
	w.logs.Store(id, l.Log)
	return l, nil
}

func (w *wire) close(l *testLog) {
	w.logs.Delete(l.self)
	_ = l.close() // its disk may have failed
}

func stopped(l *testLog) bool {
	select {
	case <-l.Done():
		return true
	default:
		return false
	}
}

func TestAReadDoesNotWaitForAVoterThatHasLeft(t *testing.T) {
	w := wire{withheld: new(atomic.Int32)}
	leader, err := w.open(disktest.NewMemory(), "")
	must(t, err)
	defer w.close(leader)
	leader.Reign = <-leader.Reigns()
	member, err := w.open(disktest.NewMemory(), leader.dir.Stamp.Group)
	must(t, err)
	defer w.close(member)
	eventually(t, "it votes", func() bool {
		return leader.Admit(t.Context(), &oplogv1.Member{Id: member.self, Address: "voter"}) == nil
	})
	confirmed := make(chan error, 1)
	go func() { confirmed <- leader.Confirm(t.Context()) }()
	eventually(t, "the read waits", func() bool { return w.withheld.Load() > 0 })
	eventually(t, "it has left", func() bool { return leader.Expel(t.Context(), member.self, nil) == nil })
	must(t, <-confirmed)
}

func TestANewLeaderWaitsBeforeItCallsAVoterDead(t *testing.T) {
	var w wire
	leader, err := w.open(disktest.NewMemory(), "")
	must(t, err)
	defer w.close(leader)
	leader.Reign = <-leader.Reigns()
	var voters []uint64
	for _, address := range []string{"second", "third"} {
		member, err := w.open(disktest.NewMemory(), leader.dir.Stamp.Group)
		must(t, err)
		defer w.close(member)
		eventually(t, "it votes", func() bool {
			return leader.Admit(t.Context(), &oplogv1.Member{Id: member.self, Address: address}) == nil
		})
		voters = append(voters, member.self)
	}
	w.unheard.Store(voters[0])
	for age, want := range map[time.Duration]fault.Kind{-time.Hour: fault.Unavailable, rollCall: fault.Invalid} {
		must(t, leader.call(t.Context(), func() error {
			leader.began = time.Now().Add(-age)
			return nil
		}))
		if err := leader.Expel(t.Context(), voters[1], voters); fault.KindOf(err) != want {
			t.Errorf("after %v: got %v", age, err)
		}
	}
}

// The member has a log of its own, falls behind, and is sent an image and more entries.
func TestPowerCutAtEveryOperationOfALaggingMember(t *testing.T) {
	var w wire
	random := rand.New(rand.NewPCG(2, 2))
	leader, err := w.open(disktest.NewMemory(), "")
	must(t, err)
	defer w.close(leader)
	leader.Reign = <-leader.Reigns()
	group := leader.dir.Stamp.Group
	propose := func(n int) {
		for range n {
			_, err := leader.Propose([]byte(word(len(leader.all()))), Ordinary)
			must(t, err)
		}
	}
	catchUp := func(l *testLog) {
		t.Helper()
		eventually(t, "the member has caught up", func() bool { return stopped(l) || slices.Equal(l.all(), leader.all()) })
	}
	memory := disktest.NewMemory()
	memory.SetFree(reserveBytes / 2) // no reserve is made, which keeps this quick
	member, err := w.open(memory, group)
	must(t, err)
	eventually(t, "it is a member", func() bool {
		return leader.Admit(t.Context(), &oplogv1.Member{Id: member.self, Address: "shadow", Shadow: true}) == nil
	})

	for k := 0; ; k++ {
		propose(1)
		catchUp(member)
		w.close(member)
		had := len(member.all())
		propose(8)
		eventually(t, "the leader has dropped those entries", func() bool {
			first, _ := leader.storage.FirstIndex()
			last, _ := leader.storage.LastIndex()
			return last-first < 6
		})
		faulty, images := &disktest.Faulty{FS: memory}, w.images.Load()
		cut := faulty.FailFrom(k)
		if l, err := w.open(faulty, group); err == nil {
			catchUp(l)
			propose(1)
			catchUp(l)
			w.close(l)
		}
		memory = memory.AfterPowerCut(random)
		again := &disktest.Faulty{FS: memory}
		again.FailFrom(random.IntN(12))
		if l, err := w.open(again, group); err == nil {
			w.close(l)
		}
		memory = memory.AfterPowerCut(random)
		if member, err = w.open(memory, group); err != nil {
			t.Fatal(fmt.Errorf("power cut at operation %d: %w", k, err))
		}
		catchUp(member)
		if wantWords(t, member.all(), had+8, had+9); stopped(member) || w.images.Load() == images {
			t.Fatalf("power cut at operation %d: no image was sent, or the member stopped: %v", k, member.close())
		}
		if !cut() {
			w.close(member)
			return
		}
	}
}
