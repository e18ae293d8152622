package chaos

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/recordio"
)

const maxBatch = 20 // records

// startProducers starts two unnamed producers, a name that one client keeps, and a name that two take from each other.
// The first of each kind are frozen again and again. The others keep the topic rolling meanwhile.
func (t *topic) startProducers(ctx context.Context, clients *sync.WaitGroup) {
	newClient := func(frozen bool) *gfs.Client {
		party, random := t.newParty(), t.newRandom()
		client := t.connect(party, t.credentials.user)
		if frozen {
			clients.Go(func() { t.keepFreezing(ctx, party, random) })
		}
		return client
	}
	for _, frozen := range []bool{true, false} {
		client, random := newClient(frozen), t.newRandom()
		clients.Go(func() {
			for ctx.Err() == nil && !t.t.Failed() {
				t.produceUnnamed(ctx, client, random)
			}
		})
	}
	for _, c := range []struct {
		name   string
		tenure time.Duration
		rivals []*gfs.Client
	}{
		{"steady", time.Hour, []*gfs.Client{newClient(true)}},
		{"contested", 2 * time.Second, []*gfs.Client{newClient(true), newClient(false)}},
	} {
		name, random := t.newStream(c.name), t.newRandom()
		t.names = append(t.names, name)
		clients.Go(func() { t.passAround(ctx, name, c.rivals, c.tenure, random) })
	}
}

// produceUnnamed is the life of one appender.
func (t *topic) produceUnnamed(ctx context.Context, client *gfs.Client, random *rand.Rand) {
	opened := time.Now()
	a, err := recordio.OpenAppender(t.t.Context(), client, t.path, recordio.AppenderConfig{Zstd: random.IntN(2) == 0})
	if !t.succeeded("open an appender of "+t.path, err) {
		return
	}
	defer a.Close() // each record has had its answer
	o := t.opened(t.newStream(a.Next().Producer.String()), state{})
	for left := 1 + random.IntN(50); left > 0 && err == nil && sleep(ctx, between(random, 0, t.pause)); left-- {
		if random.IntN(2) == 0 {
			err = t.appendBatch(a, t.sending(o, 1+random.Int64N(maxBatch), false, time.Now()))
		} else {
			err = t.addAndFlush(a, o, 1+random.IntN(maxBatch))
		}
	}
	if errors.Is(err, gfs.ErrUnknownOutcome) && t.keep > 0 && time.Since(opened) > t.keep {
		t.journal.printf("%s: %v", o.stream.name, err)
		t.journal.count("outcomes that expiry left unknown")
		return
	}
	t.succeeded("append to "+t.path, err)
}

func (t *topic) appendBatch(a *recordio.Appender, b *batch) error {
	var checkpoint []byte
	if b.checkpoint != "" {
		checkpoint = []byte(b.checkpoint)
	}
	err := a.AppendBatch(t.t.Context(), b.records(), checkpoint)
	t.answer(b, err)
	return err
}

// addAndFlush sends records that need not stay together, so each is a batch.
func (t *topic) addAndFlush(a *recordio.Appender, o *owner, records int) (err error) {
	var added []*batch
	for len(added) < records && err == nil {
		b := t.sending(o, 1, false, time.Now())
		added, err = append(added, b), a.Add(t.t.Context(), b.record(0))
	}
	if err == nil {
		err = a.Flush(t.t.Context())
	}
	for _, b := range added {
		if b.first < a.Acknowledged() {
			t.answer(b, nil)
		} else {
			t.answer(b, err)
		}
	}
	return err
}

// answer takes every error but one to mean that the batch was not stored.
func (t *topic) answer(b *batch, err error) {
	if err == nil {
		t.ended(b, stored)
		t.journal.count("batches in topics")
		return
	}
	t.journal.printf("%s: %v failed: %v", t.path, b, err)
	if errors.Is(err, gfs.ErrUnknownOutcome) {
		t.ended(b, inDoubt)
	}
}

func (t *topic) takeOver(client *gfs.Client, name *stream, config recordio.AppenderConfig) (*recordio.Appender, *owner, error) {
	config.Producer, config.Resume = name.name, true
	a, err := recordio.OpenAppender(t.t.Context(), client, t.path, config)
	if err != nil {
		return nil, nil, err
	}
	start := state{a.Next().Sequence, string(a.Checkpoint())}
	t.journal.printf("%s: %s has a new owner, at %+v", t.path, name.name, start)
	return a, t.opened(name, start), nil
}

// passAround has the rivals open a name in turn. Most owners are still sending when the next one opens.
func (t *topic) passAround(ctx context.Context, name *stream, rivals []*gfs.Client, tenure time.Duration, random *rand.Rand) {
	var owners sync.WaitGroup
	defer owners.Wait()
	for turn := 0; ctx.Err() == nil && !t.t.Failed(); turn++ {
		leaves := random.IntN(4) == 0
		a, o, err := t.takeOver(rivals[turn%len(rivals)], name, recordio.AppenderConfig{Brief: leaves, Zstd: turn%3 == 0})
		if !t.succeeded(fmt.Sprint("take over ", name.name, " in ", t.path), err) {
			continue
		}
		term, end := context.WithTimeout(ctx, between(random, 0, tenure))
		sending, own := ctx, rand.New(rand.NewPCG(random.Uint64(), 0))
		if leaves {
			sending = term
		}
		owners.Go(func() {
			defer end()
			err := t.produceNamed(sending, a, o, own)
			if err == nil && !leaves {
				// As after a crash, the next owner has to find its last blocks, even if they have expired.
				t.t.Cleanup(func() { a.Close() })
				return
			}
			t.judgeEnd(name, cmp.Or(err, a.Close()), term.Err() != nil)
		})
		<-term.Done()
	}
}

// produceNamed sends until ctx ends or it fails.
func (t *topic) produceNamed(ctx context.Context, a *recordio.Appender, o *owner, random *rand.Rand) (err error) {
	for err == nil && sleep(ctx, between(random, 0, t.pause)) {
		count := random.Int64N(maxBatch)
		err = t.appendBatch(a, t.sending(o, count, count == 0 || random.IntN(2) == 0, time.Now()))
	}
	return err
}

// judgeEnd knows that nobody takes a name before its owner's term is over.
func (t *topic) judgeEnd(name *stream, err error, termOver bool) {
	if errors.Is(err, recordio.ErrTakenOver) && termOver {
		t.journal.count("producers taken over")
		return
	}
	t.succeeded(fmt.Sprint("append as ", name.name, " to ", t.path), err)
}
