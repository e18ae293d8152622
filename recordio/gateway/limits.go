package gateway

import (
	"context"
	"sync"
	"time"

	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/observe"
)

const (
	// The listener has 1,024 connections. These keep one kind of request from taking them all.
	maxPosts = 384
	maxGets  = 512
	// maxReading bounds the requests that are reading blocks, and not waiting for records.
	maxReading   = 32
	turnPatience = 10 * time.Second
	leastMemory  = 256 * bytesize.MiB
	// bodyTimeout is how long a sender can keep its share of the memory.
	bodyTimeout = time.Minute

	// recordOverhead is what a record counts for beside its length, as in a batch of recordio.
	recordOverhead = 4
	// batchReserve is more than recordio needs of a quarter of a chunk for itself.
	batchReserve = 4 * bytesize.KiB
)

// limits bound what requests can make a gateway hold.
type limits struct {
	batchBytes  int // of one POST's records
	bodyTimeout time.Duration

	posts, gets allowance
	memory      allowance // for bodies and pages
	reading     chan struct{}
}

func newLimits(chunkSize int64) *limits {
	return &limits{
		batchBytes: int(chunkSize/4 - batchReserve), bodyTimeout: bodyTimeout,
		posts: allowance{what: "POSTs at once", total: maxPosts},
		gets:  allowance{what: "readers at once", total: maxGets},
		// With four chunks, a user's share holds the costliest POST: the largest, of empty records.
		memory:  allowance{what: "bytes of memory for records", total: max(leastMemory, 4*chunkSize)},
		reading: make(chan struct{}, maxReading),
	}
}

// inTurn calls read when few enough others are reading. It queues, since one record can wake every long poll.
func (l *limits) inTurn(ctx context.Context, read func() error) error {
	select {
	case l.reading <- struct{}{}:
		defer func() { <-l.reading }()
		return read()
	case <-time.After(turnPatience):
		return overloaded.errorf("the gateway has been reading %d other pages for %v; try again, or use another gateway", cap(l.reading), turnPatience)
	case <-ctx.Done():
		return ctx.Err()
	}
}

var memoryGauge = observe.NewGauge("gfs_gateway_records_memory_bytes", "Memory that bodies and pages of records hold, and its limit.", "state")

func (l *limits) report(report observe.Report) {
	report(memoryGauge, float64(l.memory.inUse()), "used")
	report(memoryGauge, float64(l.memory.total), "limit")
}

// An allowance is something that requests share. One user may have three quarters
// of it. Nobody waits for it, so requests that each hold a part cannot block one another.
type allowance struct {
	what  string
	total int64

	mu     sync.Mutex
	used   int64
	byUser map[string]int64
}

func (a *allowance) inUse() int64 {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.used
}

// A claim is one request's part of an allowance.
type claim struct {
	from *allowance
	user string
	held int64
}

func (a *allowance) claim(user string) *claim { return &claim{from: a, user: user} }

func (c *claim) grow(n int) error {
	a, more := c.from, int64(n)
	a.mu.Lock()
	defer a.mu.Unlock()
	if share := a.total - a.total/4; a.byUser[c.user]+more > share {
		return overShare.errorf("you are at one user's limit of %d %s; try again, or use another gateway", share, a.what)
	}
	if a.used+more > a.total {
		return overloaded.errorf("the gateway is at its limit of %d %s; try again, or use another gateway", a.total, a.what)
	}
	if a.byUser == nil {
		a.byUser = map[string]int64{}
	}
	a.used += more
	a.byUser[c.user] += more
	c.held += more
	return nil
}

func (c *claim) release() {
	a := c.from
	a.mu.Lock()
	defer a.mu.Unlock()
	a.used -= c.held
	if a.byUser[c.user] == c.held {
		delete(a.byUser, c.user)
	} else if c.held > 0 {
		a.byUser[c.user] -= c.held
	}
	c.held = 0
}
