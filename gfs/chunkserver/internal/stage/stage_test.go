package stage

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/rpc"
)

func TestFullAreaQueuesAFewAndRefusesTheRest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		area := NewArea()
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
		ctx, end := context.WithCancelCause(t.Context())
		area := NewArea()
		owner := area.NewOwner(0, end)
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
		area := NewArea()
		begin := func() (context.Context, *Piece) {
			ctx, end := context.WithCancelCause(t.Context())
			owner := area.NewOwner(0, end)
			piece, err := owner.Begin(ctx, budgetBytes/2)
			if err != nil {
				t.Fatal(err)
			}
			context.AfterFunc(ctx, func() { piece.Free(); owner.Close() })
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
