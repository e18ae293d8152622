package gateway

import (
	"fmt"
	"testing"
	"time"

	"github.com/gfskit/gfskit/recordio"
	"github.com/gfskit/gfskit/recordio/gateway/internal/acting"
)

func at(path string, sequence int) string {
	return fmt.Sprintf("%s?producer=p&sequence=%d", path, sequence)
}

// held returns the appender that the gateway's only streak keeps, or nil.
func (r *rig) held() *acting.Appender {
	r.names.mu.Lock()
	defer r.names.mu.Unlock()
	for _, s := range r.names.streaks {
		return s.held
	}
	return nil
}

// startStreak stores "a" and "b" in /t, through a gateway that then keeps the name until the test ends.
func startStreak(t *testing.T) *rig {
	r := newRig(t)
	r.names.idle = time.Hour
	r.post(at(r.topic("/t"), 0), "a")
	if r.held() != nil {
		t.Fatal("one request keeps the name")
	}
	r.post(at("/t", 1), "b")
	if r.held() == nil {
		t.Fatal("a streak does not keep the name")
	}
	return r
}

func TestAStreakStillComparesWhatIsSentAgain(t *testing.T) {
	r := startStreak(t)
	r.post(at("/t", 2), "c")
	r.post(at("/t", 2), "c")
	r.post(at("/t", 3), "d")
	r.expect(r.do("POST "+at("/t", 3), "other\n"), 409, `"code":"conflict"`)
	r.expect(r.do("POST "+at("/t", 5), "f\n"), 409, `"code":"gap"`, `"next":4`)
	r.holds("/t", "a", "b", "c", "d")
}

func TestAStreakThatHasLostItsNameStoresNothingTwice(t *testing.T) {
	r := startStreak(t)
	other := r.another()
	other.post(at("/t", 2), "c")
	r.post(at("/t", 2), "c", "d")
	r.holds("/t", "a", "b", "c", "d")
}

func TestAStreakFollowsItsPath(t *testing.T) {
	r := startStreak(t)
	check(r.direct.Rename(t.Context(), "/t", "/old"))
	r.topic("/t")
	r.expect(r.do("POST "+at("/t", 2), "c\n"), 409, `"code":"gap"`, `"next":0`)
	r.holds("/old", "a", "b")
	r.holds("/t")
}

func TestAnIdleStreakGivesItsNameBack(t *testing.T) {
	r := startStreak(t)
	held := r.held()
	r.names.mu.Lock()
	for _, s := range r.names.streaks {
		s.end.Reset(0)
	}
	r.names.mu.Unlock()
	<-held.Done()
	next := must(recordio.OpenAppender(t.Context(), r.direct, "/t", recordio.AppenderConfig{Producer: "p", Resume: true}))
	defer next.Close()
	if got := next.Next().Sequence; got != 2 || r.held() != nil {
		t.Errorf("the next owner starts at %d, and the gateway holds %v", got, r.held())
	}
}

func TestAlternatingGatewaysKeepNoName(t *testing.T) {
	r := newRig(t)
	gateways := []*rig{r, r.another()}
	r.topic("/t")
	for i := range 6 {
		gateway := gateways[i%2]
		if i < 2 {
			gateway.names.idle = time.Hour
		}
		gateway.post(at("/t", i), "x")
		if gateway.held() != nil {
			t.Fatalf("request %d left the name with its gateway", i)
		}
	}
}
