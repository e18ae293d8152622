package chaos

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gfskit/gfskit/gfs"
)

// The tight quota. It ends in the middle of a chunk, so a lease's ceiling has to enforce it.
const (
	limitedDir = "/limited"
	maxBytes   = chunkSize + chunkSize/3
	maxFiles   = 16
)

// quotas fills a directory until each of its writers is refused, empties it, and begins again.
// An odd seed also has a wide quota on the root, which counts all that the other workloads do.
func quotas(ctx context.Context, w *world, clients *sync.WaitGroup) func() {
	counted := []string{limitedDir}
	w.must(w.client.Mkdir(ctx, limitedDir))
	w.must(errors.Join(w.admin.SetByteQuota(ctx, limitedDir, maxBytes), w.admin.SetFileQuota(ctx, limitedDir, maxFiles)))
	if w.seed%2 == 1 {
		counted = append(counted, "/")
		w.must(errors.Join(w.admin.SetByteQuota(ctx, "/", 1<<40), w.admin.SetFileQuota(ctx, "/", 1<<30)))
	}
	writers, random := []*gfs.Client{w.newClient(), w.newClient()}, w.random(110)
	clients.Go(func() {
		for round := 0; !w.t.Failed(); round++ {
			dir := fmt.Sprint(limitedDir, "/", round)
			acknowledged := w.fillUp(ctx, writers, dir, random)
			w.checkWithinQuota(acknowledged)
			if !sleep(ctx, between(random, 0, time.Second)) {
				return // the last round stays, to be counted
			}
			w.clear(writers[0], dir, random)
		}
	})
	return func() {
		for _, dir := range counted {
			// The coordinator may still be tidying up after a job.
			w.eventually("the quota of "+dir+" counts what is there", func() error { return w.audit(dir) })
		}
	}
}

// fillUp has appends and puts race for the room, and returns how many bytes of them were acknowledged.
// It moves and copies nothing in, since that may take room which a running write was promised.
func (w *world) fillUp(ctx context.Context, writers []*gfs.Client, dir string, seeds *rand.Rand) int64 {
	var acknowledged atomic.Int64
	var all sync.WaitGroup
	untilRefused := func(what string, write func(data []byte) error) {
		random := rand.New(rand.NewPCG(seeds.Uint64(), 0))
		all.Go(func() {
			for sleep(ctx, between(random, 0, 50*time.Millisecond)) {
				data, start := noise(random, 1+random.IntN(100_000)), time.Now()
				if err := write(data); errors.Is(err, gfs.ErrQuota) {
					w.journal.count("refusals by a quota")
					return
				} else if !w.discarded(start, err) && w.succeeded(what, err) {
					acknowledged.Add(int64(len(data)))
				}
				if acknowledged.Load() > maxBytes {
					return // the quota does not hold, as the caller will say
				}
			}
		})
	}
	for i, name := range []string{"/shared", "/shared", "/own"} {
		var f *gfs.File
		if !w.insist("create under a quota", func() (err error) {
			f, err = writers[i%2].OpenOrCreate(w.t.Context(), dir+name)
			return err
		}) {
			break
		}
		defer f.Close()
		untilRefused("append under a quota", func(data []byte) error {
			_, err := f.Append(w.t.Context(), data)
			return err
		})
	}
	puts := 0
	untilRefused("put under a quota", func(data []byte) error {
		puts++
		return put(w.t.Context(), writers[1], sighting{what: fmt.Sprint(dir, "/puts/", puts/2, "/", puts), data: data})
	})
	all.Wait()
	return acknowledged.Load()
}

// checkWithinQuota adds up the files one by one. That is sound because nothing is removed meanwhile.
func (w *world) checkWithinQuota(acknowledged int64) {
	held, err := w.measure(limitedDir)
	if w.succeeded("measure", err) && (held.Bytes < acknowledged || held.Bytes > maxBytes || held.Files > maxFiles) {
		w.errorf("under a quota of %d bytes in %d files there are %d in %d, after %d were acknowledged", maxBytes, maxFiles, held.Bytes, held.Files, acknowledged)
	}
}

// clear takes a directory out from under the quota, in one of the ways that give its room back.
func (w *world) clear(client *gfs.Client, dir string, random *rand.Rand) {
	ctx, outside := w.t.Context(), "/unlimited"
	var both gfs.Transaction
	both.Rename(dir, outside)
	both.Purge(outside)
	for _, step := range pick(random, [][]func() error{
		{func() error { return client.Purge(ctx, dir) }},
		{func() error { return client.Transact(ctx, &both) }},
		{func() error { return client.Rename(ctx, dir, outside) }, func() error { return client.Purge(ctx, outside) }},
	}) {
		w.insist("clear a quota", func() error {
			if err := step(); !errors.Is(err, fs.ErrNotExist) { // or else a try that seemed to fail has done it
				return err
			}
			return nil
		})
	}
}

// measure counts what is below dir as a quota should, without asking one.
func (w *world) measure(dir string) (held gfs.Quota, _ error) {
	for info, err := range w.admin.Walk(w.t.Context(), dir) {
		if err != nil {
			return held, err
		}
		if info.Path() != dir {
			held.Files++
		}
		if info.IsDir() {
			continue
		}
		chunks, err := chunksOf(w.t.Context(), w.admin, info.Path())
		if err != nil {
			return held, err
		}
		for _, chunk := range chunks {
			held.Bytes += chunk.Length
		}
	}
	return held, nil
}

// audit fails unless a quota's count is exact.
func (w *world) audit(dir string) error {
	held, err := w.measure(dir)
	if err != nil {
		return err
	}
	quotas, err := w.admin.Quotas(w.t.Context(), dir)
	if err != nil {
		return err
	}
	if len(quotas) == 0 || quotas[0].Path != dir || quotas[0].Bytes != held.Bytes || quotas[0].Files != held.Files {
		return fmt.Errorf("it holds %d bytes in %d files, and the quotas are %+v", held.Bytes, held.Files, quotas)
	}
	return nil
}
