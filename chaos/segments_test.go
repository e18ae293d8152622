package chaos

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"strconv"
	"sync"
	"time"

	"github.com/gfskit/gfskit/gfs"
)

// segmentsDir holds numbered files. All but the last are final, and its attribute "open" names the last.
const segmentsDir = "/segments"

func segmentPath(n int) string { return fmt.Sprint(segmentsDir, "/", n) }

// segments has appenders write to the open segment, while two rivals keep replacing it and a follower reads along.
func segments(ctx context.Context, w *world, clients *sync.WaitGroup) func() {
	w.open(w.client, segmentPath(0))
	var first gfs.Transaction
	first.SetAttribute(segmentsDir, "open", "0")
	w.must(w.client.Transact(ctx, &first))

	var (
		mu       sync.Mutex
		appended = map[int][]sighting{}
		rolled   = map[int][]byte{} // what each held when it had just been made final
		followed [][]byte
	)
	for id := range 2 {
		client, random := w.newClient(), w.random(120+id)
		clients.Go(func() {
			for n := 0; ctx.Err() == nil && !w.t.Failed(); n++ {
				acknowledged := w.appendUntilFinal(ctx, client, n, random)
				mu.Lock()
				appended[n] = append(appended[n], acknowledged...)
				mu.Unlock()
			}
		})
		pace := w.random(125 + id)
		clients.Go(func() {
			for sleep(ctx, between(pace, 0, 2*time.Second)) {
				n, content, ok := w.roll(client)
				if !ok {
					continue
				}
				mu.Lock()
				_, twice := rolled[n]
				rolled[n] = content
				mu.Unlock()
				if twice {
					w.errorf("segment %d was rolled twice", n)
				}
			}
		})
	}
	follower := w.newClient()
	clients.Go(func() {
		for ctx.Err() == nil && !w.t.Failed() {
			if content, err := followToEnd(ctx, follower, len(followed)); ctx.Err() == nil && w.succeeded("follow a segment", err) {
				followed = append(followed, content)
			}
		}
	})

	return func() {
		open, err := openSegment(w.t.Context(), w.client)
		w.must(err)
		for n := range open + 1 {
			info, err := w.client.Stat(w.t.Context(), segmentPath(n))
			w.must(err)
			if info.Final() != (n < open) {
				w.errorf("segment %d has final=%t, and the open one is %d", n, info.Final(), open)
			}
			content := w.readEveryReplica(segmentPath(n))
			if then, ok := rolled[n]; ok && !bytes.Equal(then, content) {
				w.errorf("segment %d has changed since it was made final, from %d bytes to %d", n, len(then), len(content))
			}
			if n < len(followed) && !bytes.Equal(followed[n], content) {
				w.errorf("the follower saw segment %d end after %d bytes, and it has %d or others", n, len(followed[n]), len(content))
			}
			for _, s := range appended[n] {
				if !s.within(content) {
					w.fatalf("%s is not in segment %d, which has %d bytes and %s", s.what, n, len(content), s.differs(content))
				}
			}
		}
	}
}

// appendUntilFinal returns what was acknowledged. It also stops when ctx ends.
func (w *world) appendUntilFinal(ctx context.Context, client *gfs.Client, n int, random *rand.Rand) (acknowledged []sighting) {
	// The transaction that made the segment before it final has created it.
	f, err := client.Open(w.t.Context(), segmentPath(n))
	if err != nil {
		w.errorf("open a segment: %v", err)
		return nil
	}
	defer f.Close()
	for sleep(ctx, between(random, 0, 50*time.Millisecond)) {
		record := noise(random, 1+random.IntN(2000))
		offset, err := f.Append(w.t.Context(), record)
		if errors.Is(err, gfs.ErrFinal) {
			break
		}
		if w.succeeded("append to a segment", err) {
			acknowledged = append(acknowledged, sighting{"an append acknowledged at " + now(), offset, record})
		}
	}
	return acknowledged
}

func openSegment(ctx context.Context, client *gfs.Client) (int, error) {
	info, err := client.Stat(ctx, segmentsDir)
	if err != nil {
		return 0, err
	}
	return strconv.Atoi(info.Attributes()["open"])
}

// roll makes the open segment final and names the next, unless a rival is first. It returns the final one.
func (w *world) roll(client *gfs.Client) (n int, content []byte, ok bool) {
	ctx, start := w.t.Context(), time.Now()
	n, err := openSegment(ctx, client)
	if !w.succeeded("find the open segment", err) {
		return n, nil, false
	}
	// With Overwrite, nothing but the condition keeps the loser from replacing the winner's segment.
	next, err := client.Create(ctx, segmentPath(n+1), gfs.Overwrite())
	if !w.succeeded("create a segment", err) {
		return n, nil, false
	}
	defer next.Abort()
	var t gfs.Transaction
	t.IfAttribute(segmentsDir, "open", strconv.Itoa(n))
	t.MakeFinal(segmentPath(n))
	t.Commit(next)
	t.SetAttribute(segmentsDir, "open", strconv.Itoa(n+1))
	err = client.Transact(ctx, &t)
	if errors.Is(err, gfs.ErrCondition) || w.discarded(start, err) || !w.succeeded("roll a segment", err) {
		return n, nil, false
	}
	w.journal.printf("segment %d is final", n)
	w.journal.count("final files")
	content, err = w.readFrom(client, segmentPath(n), 0)
	return n, content, w.succeeded("read a final segment", err)
}

// followToEnd reads a segment as it grows, until it is told that no more will come.
func followToEnd(ctx context.Context, client *gfs.Client, n int) (content []byte, _ error) {
	f, err := client.Open(ctx, segmentPath(n))
	if err != nil {
		return nil, err
	}
	defer f.Close()
	for {
		if _, err := f.Wait(ctx, int64(len(content))); errors.Is(err, gfs.ErrFinal) {
			return content, nil
		} else if err != nil {
			return nil, err
		}
		more, err := io.ReadAll(f)
		if err != nil {
			return nil, err
		}
		content = append(content, more...)
	}
}
