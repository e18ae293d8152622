package gateway

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"
)

func TestABusyGatewaySaysWhenToRetry(t *testing.T) {
	r := newRig(t)
	r.post("/f", "a")
	for _, c := range []struct {
		allowance *allowance
		request   string
	}{
		{&r.limits.posts, "POST /f"}, {&r.limits.memory, "POST /f"},
		{&r.limits.gets, "GET /f"}, {&r.limits.memory, "GET /f"}, {&r.limits.gets, "PUT /f?consumer=c"},
	} {
		body := ""
		if strings.HasPrefix(c.request, "POST") {
			body = "refused\n"
		}
		for status, users := range map[int][]string{429: {"admin", "admin", "admin"}, 503: {"a", "b", "c", "d"}} {
			eventually(t, "an idle gateway", func() bool { return c.allowance.inUse() == 0 })
			var claims []*claim
			for i, user := range users {
				claims = append(claims, c.allowance.claim(user))
				check(claims[i].grow(int(c.allowance.total / 4)))
			}
			if got := r.expect(r.do(c.request, body), status, `"code":"busy"`, c.allowance.what); got.header.Get("Retry-After") != "1" {
				t.Errorf("%s was refused with the header %v", c.request, got.header)
			}
			for _, claim := range claims {
				claim.release()
			}
		}
	}
	r.get("/f", "a\n")
	for _, a := range []*allowance{&r.limits.posts, &r.limits.gets, &r.limits.memory} {
		eventually(t, "the return of all "+a.what, func() bool { return a.inUse() == 0 })
		if len(a.byUser) != 0 {
			t.Errorf("it remembers %v", a.byUser)
		}
	}
}

func TestASlowSenderHoldsLittleAndNotForLong(t *testing.T) {
	r := newRig(t)
	r.limits.batchBytes = 16 << 20
	framing := fmt.Sprint("Content-Length: ", r.limits.batchBytes)
	conn := r.begin(r.topic("/t"), framing, "slow\n")
	eventually(t, "the first buffer", func() bool { return r.limits.memory.inUse() == firstBuffer })
	r.post("/t", "quick")
	conn.Close()
	eventually(t, "the end of the request", func() bool { return r.limits.posts.inUse() == 0 })

	r.limits.bodyTimeout = 10 * time.Millisecond
	r.expect(finish(r.begin("/t", "Content-Length: 100", "slow\n")), 408, "too_slow", nothingStored)
	r.holds("/t", "quick")
}

func TestReadingStopsAtTheLimit(t *testing.T) {
	endless, memory := strings.NewReader(strings.Repeat("x", 1000)), (&allowance{total: 1000}).claim("")
	if _, err := readAll(endless, 16, 100, memory); !errors.Is(err, errOverLimit) || endless.Len() != 899 || memory.held != 101 {
		t.Errorf("it left %d bytes, claimed %d, and gave %v", endless.Len(), memory.held, err)
	}
}
