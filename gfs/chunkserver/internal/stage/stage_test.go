package stage

import (
	"context"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/rpc"
)

const (
	budgetBytes = 8 << 20
	maxWaiters  = 32
	maxStreams  = 4 // while memory is tight
)

func newArea(t *testing.T, tight *atomic.Bool) *Area {
	area := NewArea(Limits{
		Pushed: budgets * budgetBytes, Inline: budgetBytes, Waiting: maxWaiters * 2 * frameBytes, Window: frameBytes,
		Unseen: maxStreams * frameBytes, Tight: tight.Load,
	})
	go area.Watch(t.Context())
	return area
}

// newStream returns an owner that is closed when its context is ended.
func newStream(t *testing.T, area *Area, hopsLeft int) (context.Context, *Owner) {
	ctx, end := context.WithCancelCause(t.Context())
	owner, err := area.NewOwner(hopsLeft, end)
	if err != nil {
		t.Fatal(err)
	}
	context.AfterFunc(ctx, owner.Close)
	return ctx, owner
}

func TestFullAreaQueuesAFewAndRefusesTheRest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		area := newArea(t, new(atomic.Bool))
		all, err := area.Inline(t.Context(), budgetBytes)
		if err != nil {
			t.Fatal(err)
		}
		results := make(chan error)
		for range maxWaiters + 1 {
			go func() {
				piece, err := area.Inline(t.Context(), 1)
				piece.Free()
				results <- err
			}()
		}
		start := time.Now()
		if err := <-results; fault.KindOf(err) != fault.Unavailable || time.Since(start) > 0 {
			t.Fatalf("got %v after %v", err, time.Since(start))
		}
		all.Free()
		for range maxWaiters {
			if err := <-results; err != nil {
				t.Fatal(err)
			}
		}
	})
}

func TestOnlyAPieceThatIsNeverUsedEndsItsStream(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		area := newArea(t, new(atomic.Bool))
		ctx, owner := newStream(t, area, 0)
		stage := func(id uint64) {
			piece, err := owner.Begin(ctx, 1)
			if err != nil || owner.Put(id, piece) != nil {
				t.Fatal("cannot stage a piece", err)
			}
		}
		stage(1)
		if _, err := area.Take(1); err != nil {
			t.Fatal(err)
		}
		if time.Sleep(2 * maxHold); ctx.Err() != nil {
			t.Fatal("an idle stream was ended")
		}
		stage(2)
		if time.Sleep(2 * maxHold); fault.KindOf(context.Cause(ctx)) != fault.Stale {
			t.Fatalf("the stream's state is %v", context.Cause(ctx))
		}
	})
}

func TestAFrozenWriterMakesWayButASlowOneDoesNot(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		area := newArea(t, new(atomic.Bool))
		begin := func() (context.Context, *Piece) {
			ctx, owner := newStream(t, area, 0)
			piece, err := owner.Begin(ctx, budgetBytes/2)
			if err != nil {
				t.Fatal(err)
			}
			context.AfterFunc(ctx, piece.Free)
			return ctx, piece
		}
		frozen, _ := begin()
		slow, growing := begin()
		if time.Sleep(2 * maxIdle); frozen.Err() != nil {
			t.Fatal("a stream was ended while nobody waited")
		}
		growing.Add(rpc.NewBuffer(1), nil)
		begin()
		if fault.KindOf(context.Cause(frozen)) != fault.Stale || slow.Err() != nil {
			t.Fatalf("the frozen stream's state is %v, and the slow one's %v", context.Cause(frozen), context.Cause(slow))
		}
	})
}

func TestIdleStreamsMakeWayOnlyWhenMemoryIsTight(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var tight atomic.Bool
		area := newArea(t, &tight)
		var idle []context.Context
		for range 2 * maxStreams {
			ctx, _ := newStream(t, area, 0)
			idle = append(idle, ctx)
		}
		time.Sleep(2 * maxIdle)
		busy, _ := newStream(t, area, 0)
		if idle[0].Err() != nil {
			t.Fatal("a stream was ended while there was room")
		}
		tight.Store(true)
		if _, err := area.NewOwner(0, nil); err == nil || !strings.Contains(err.Error(), "--memory") {
			t.Fatalf("one stream more got %v", err)
		}
		time.Sleep(maxIdle / 2)
		if idle[0].Err() == nil || busy.Err() != nil {
			t.Fatalf("an idle stream's state is %v, and a busy one's %v", idle[0].Err(), busy.Err())
		}
		newStream(t, area, 0)
	})
}

// Each piece is held on every server of its chain before any is freed. Some are larger than a budget.
func TestCrossingChainsNeverWaitForEachOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var servers []*Area
		for range budgets {
			servers = append(servers, newArea(t, new(atomic.Bool)))
		}
		var writers sync.WaitGroup
		for w := range maxWaiters {
			writers.Go(func() {
				for hop := range budgets {
					ctx, owner := newStream(t, servers[(w+hop)%budgets], budgets-1-hop)
					piece, err := owner.Begin(ctx, int64(1+w%3)*budgetBytes/2)
					if err != nil {
						t.Error(err)
						return
					}
					defer piece.Free()
					time.Sleep(time.Millisecond)
				}
			})
		}
		start := time.Now()
		writers.Wait()
		if took := time.Since(start); took >= maxIdle {
			t.Errorf("they took %v", took)
		}
	})
}
