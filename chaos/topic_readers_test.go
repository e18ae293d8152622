package chaos

import (
	"context"
	"errors"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gfskit/gfskit/recordio"
)

// A place is how far a reader has come.
type place struct {
	*topic
	reader   string
	position *atomic.Int64
	random   *rand.Rand
}

func (t *topic) newPlace(reader string) place {
	t.positions[reader] = new(atomic.Int64)
	return place{t, reader, t.positions[reader], t.newRandom()}
}

func (p place) config(after recordio.Cursor) recordio.ReaderConfig {
	return recordio.ReaderConfig{After: after, SkipExpired: func(e *recordio.ExpiredError) {
		p.journal.printf("the %s of %s misses %d records from %d", p.reader, p.path, e.Missed, p.position.Load())
		p.journal.count("readers overtaken by expiry")
		p.expired(p.position.Add(e.Missed), time.Now())
	}}
}

func (p place) note(record recordio.Record) {
	if err := p.read(p.position.Add(1)-1, record); err != nil && !p.t.Failed() {
		p.errorf("the %s of %s: %v", p.reader, p.path, err)
	}
}

// followSome follows for a second or so, and stops just after a record.
func (p place) followSome(r *recordio.Reader) error {
	defer p.checkStats(r)
	until := time.Now().Add(between(p.random, 0, 2*time.Second))
	for record, err := range r.Follow() {
		if err != nil {
			return err
		}
		p.note(record)
		if time.Now().After(until) {
			return nil
		}
	}
	return errors.New("the topic has ended")
}

// checkStats finds a second copy that the reader has hidden. Jobs would not hide it.
func (p place) checkStats(r *recordio.Reader) {
	if stats := r.Stats(); stats != (recordio.Stats{}) {
		p.errorf("before %d, the %s of %s has passed over %+v", p.position.Load(), p.reader, p.path, stats)
	}
}

// startFollower keeps going on from a cursor, in a new reader.
func (t *topic) startFollower(ctx context.Context, readers *sync.WaitGroup) {
	p, client := t.newPlace("follower"), t.newClient()
	first, err := recordio.OpenReader(ctx, client, t.path, recordio.ReaderConfig{})
	t.must(err)
	cursor := first.Cursor()
	t.must(first.Close())
	once := func() error {
		r, err := recordio.OpenReader(ctx, client, t.path, p.config(cursor))
		if err != nil {
			return err
		}
		defer r.Close()
		defer func() { cursor = r.Cursor() }()
		return p.followSome(r)
	}
	readers.Go(func() { t.repeat(ctx, "follow "+t.path, once) })
}

// startConsumer commits, sometimes reads further, and then loses its name to a successor that must start at the commit.
func (t *topic) startConsumer(ctx context.Context, readers *sync.WaitGroup) {
	p, client := t.newPlace("consumer"), t.newClient()
	open := func() (*recordio.Consumer, error) {
		return recordio.OpenConsumer(ctx, client, t.path, "busy", p.config(recordio.Cursor{}))
	}
	c, err := open()
	t.must(err)
	var committed int64
	use := func() error {
		if err := p.followSome(c.Reader); err != nil {
			return err
		}
		t.retry(ctx, "commit in "+t.path, func() error { return c.Commit(ctx) })
		committed = p.position.Load()
		t.journal.count("commits of consumers")
		if p.random.IntN(2) == 0 {
			return nil
		}
		return p.followSome(c.Reader)
	}
	once := func() error {
		used := use()
		old, moved := c, used == nil && p.position.Load() > committed
		defer old.Close()
		t.retry(ctx, "open a consumer of "+t.path, func() (err error) {
			p.position.Store(committed)
			c, err = open()
			return err
		})
		if !moved || ctx.Err() != nil {
			return used
		}
		for range 2 { // the first has shown it the successor's state
			if err := old.Commit(ctx); !errors.Is(err, recordio.ErrTakenOver) {
				return errors.Join(err, errors.New("a commit after a takeover was not refused for that"))
			}
		}
		return nil
	}
	readers.Go(func() { t.repeat(ctx, "consume "+t.path, once) })
}

// repeat makes a call again and again, until ctx ends or the test has failed.
func (w *world) repeat(ctx context.Context, what string, call func() error) {
	for ctx.Err() == nil && !w.t.Failed() {
		w.retry(ctx, what, call)
	}
}

// retry is insist for a call that ctx can cut short.
func (w *world) retry(ctx context.Context, what string, call func() error) {
	for err := call(); ctx.Err() == nil && !w.succeeded(what, err); {
		err = call()
	}
}
