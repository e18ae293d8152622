package chaos

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/recordio"
)

const lastRecord = "the end"

// records has named producers, which resume after any failure, and a follower that keeps a cursor.
func records(ctx context.Context, w *world, clients *sync.WaitGroup) func() {
	w.open(w.client, "/records")
	acknowledged := make([]uint64, 2) // by producer
	for id := range acknowledged {
		client, random := w.newClient(), w.random(70+id)
		clients.Go(func() {
			for ctx.Err() == nil && !w.t.Failed() {
				a, err := recordio.OpenAppender(w.t.Context(), client, "/records", recordio.AppenderConfig{Producer: fmt.Sprint(id), Resume: true, Uncompressed: true})
				if !w.succeeded("open an appender", err) {
					continue
				}
				if a.Next().Sequence < acknowledged[id] {
					w.errorf("producer %d resumes at %d, after %d were acknowledged", id, a.Next().Sequence, acknowledged[id])
				}
				for err == nil && sleep(ctx, between(random, 0, 20*time.Millisecond)) {
					n := a.Next().Sequence
					if _, err = a.Append(w.t.Context(), fmt.Appendf(nil, "%d %d %1000s", id, n, "")); err == nil {
						acknowledged[id] = n + 1
						w.journal.count("records")
					}
				}
				w.succeeded("append a record", a.Close())
			}
		})
	}
	follower, followed := w.newClient(), make(chan []string, 1)
	go func() { followed <- w.follow(follower) }()

	return func() {
		a, err := recordio.OpenAppender(w.t.Context(), w.client, "/records", recordio.AppenderConfig{})
		w.must(err)
		w.must(a.Add(w.t.Context(), []byte(lastRecord)))
		w.must(a.Close())
		read := w.follow(w.client)
		if seen := <-followed; !slices.Equal(seen, read) {
			w.errorf("the follower saw %d records, and a later reader %d or others", len(seen), len(read))
		}
		next := make([]uint64, len(acknowledged))
		for _, record := range read {
			var id, n uint64
			if _, err := fmt.Sscan(record, &id, &n); err != nil || n != next[id] {
				w.fatalf("record %q is out of turn, after %v", record, next)
			}
			next[id]++
		}
		for id := range next {
			if next[id] < acknowledged[id] {
				w.errorf("producer %d has %d records of the %d that were acknowledged", id, next[id], acknowledged[id])
			}
		}
	}
}

// follow returns the records before the last, without their padding.
func (w *world) follow(client *gfs.Client) (seen []string) {
	ctx := w.t.Context()
	var cursor recordio.Cursor
	once := func() error {
		r, err := recordio.OpenReader(ctx, client, "/records", recordio.ReaderConfig{After: cursor})
		if err != nil {
			return err
		}
		defer r.Close()
		for record, err := range r.Follow() {
			if cursor = r.Cursor(); err != nil || string(record.Data) == lastRecord {
				return err
			}
			seen = append(seen, string(record.Data[:20]))
		}
		return nil
	}
	for err := once(); ctx.Err() == nil && !w.succeeded("follow", err) && !w.t.Failed(); {
		err = once()
	}
	return seen
}
