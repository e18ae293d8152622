package chaos

import (
	"context"
	"fmt"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gfskit/gfskit/recordio"
)

// idleConsumer never reads. So what it has missed and what it lags by add up to all that was ever stored.
const idleConsumer = "idle"

// A topic has producers, readers and an onlooker, which all write one history.
type topic struct {
	*world
	*history
	path  string
	seeds *rand.Rand
	pause time.Duration // the most between a producer's batches

	names     []*stream
	positions map[string]*atomic.Int64 // of the readers
}

// keptTopic rolls every second. Nothing expires, so every record must be read by every reader.
func keptTopic(ctx context.Context, w *world, clients *sync.WaitGroup) func() {
	return w.newTopic("/topics/kept", recordio.TopicConfig{SegmentAge: time.Second}, 130).start(ctx, clients)
}

// expiringTopic keeps records for less time than a fault can last.
func expiringTopic(ctx context.Context, w *world, clients *sync.WaitGroup) func() {
	return w.newTopic("/topics/expiring", recordio.TopicConfig{Keep: 2 * time.Second}, 131).start(ctx, clients)
}

func (w *world) newTopic(path string, config recordio.TopicConfig, stream int) *topic {
	w.must(recordio.CreateTopic(w.t.Context(), w.client, path, config))
	idle, err := recordio.OpenConsumer(w.t.Context(), w.client, path, idleConsumer, recordio.ReaderConfig{})
	w.must(err)
	w.must(idle.Close())
	return &topic{
		world: w, history: &history{keep: config.Keep}, path: path, seeds: w.random(stream),
		pause: 200 * time.Millisecond, positions: map[string]*atomic.Int64{},
	}
}

// newRandom is not for the clients' own goroutines.
func (t *topic) newRandom() *rand.Rand { return rand.New(rand.NewPCG(t.seeds.Uint64(), 0)) }

// start is a workload. The readers outlast ctx, since they have to reach the end.
func (t *topic) start(ctx context.Context, clients *sync.WaitGroup) (check func()) {
	reading, stopReading := context.WithCancel(t.t.Context())
	var readers sync.WaitGroup
	t.t.Cleanup(readers.Wait)
	t.startFollower(reading, &readers)
	t.startConsumer(reading, &readers)
	t.startProducers(ctx, clients)
	if t.keep > 0 {
		clients.Go(func() { t.watchExpiry(ctx) })
	}
	onlooker := t.newClient()
	t.occasionally(ctx, clients, func(*rand.Rand) { t.look(onlooker) })
	t.occasionally(ctx, clients, func(random *rand.Rand) { t.glance(onlooker, random) })
	return func() {
		defer stopReading()
		t.check()
	}
}

func (t *topic) occasionally(ctx context.Context, clients *sync.WaitGroup, do func(*rand.Rand)) {
	random := t.newRandom()
	clients.Go(func() {
		for sleep(ctx, between(random, 0, time.Second)) {
			do(random)
		}
	})
}

func (t *topic) check() {
	var now census
	t.eventually("the readers of "+t.path+" are at its end, and all that should expire has", func() (err error) {
		if t.t.Failed() {
			return nil // a reader may have given up
		}
		now, err = t.census(t.client)
		if err != nil {
			return err
		}
		for reader, position := range t.positions {
			if position.Load() != now.total {
				return fmt.Errorf("the %s is at %d of %d", reader, position.Load(), now.total)
			}
		}
		if t.keep > 0 && (now.Records > 0 || now.Segments > 1) {
			return fmt.Errorf("it holds %+v", now.TopicInfo)
		}
		return nil
	})
	for _, name := range t.names {
		a, _, err := t.takeOver(t.client, name, recordio.AppenderConfig{})
		t.must(err)
		t.must(a.Close())
	}
	if t.t.Failed() {
		return
	}
	t.readAgain(now)
	if err := t.verdict(now.total); err != nil {
		t.errorf("%s: %v", t.path, err)
	}
}
