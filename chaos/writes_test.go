package chaos

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/gfskit/gfskit/gfs"
)

// overwrites has one client change a file in place, and read back what it must hold.
func overwrites(ctx context.Context, w *world, clients *sync.WaitGroup) func() {
	f, random := w.open(w.newClient(), "/overwritten"), w.random(50)
	var model []byte
	clients.Go(func() {
		for sleep(ctx, between(random, 0, 100*time.Millisecond)) && !w.t.Failed() {
			offset, data := random.IntN(2*chunkSize), noise(random, 1+random.IntN(150_000))
			// After a failure the range is undefined until it is written again.
			w.insist("overwrite", func() error {
				_, err := f.WriteAt(data, int64(offset))
				return err
			})
			model = append(model, make([]byte, max(0, offset+len(data)-len(model)))...)
			copy(model[offset:], data)
			w.journal.count("overwrites")

			from := random.IntN(len(model))
			got := make([]byte, min(100_000, len(model)-from))
			if _, err := f.ReadAt(got, int64(from)); w.succeeded("read back", err) && !bytes.HasPrefix(model[from:], got) {
				w.errorf("%d bytes at %d are not what was last written there", len(got), from)
			}
		}
	})
	return func() {
		if !bytes.Equal(w.readEveryReplica("/overwritten"), model) {
			w.errorf("the overwritten file is not what was last written")
		}
	}
}

// puts has one client create whole files, and purge the older ones.
func puts(ctx context.Context, w *world, clients *sync.WaitGroup) func() {
	client, random := w.newClient(), w.random(60)
	var kept []sighting
	clients.Go(func() {
		for sleep(ctx, between(random, 0, 400*time.Millisecond)) {
			file := fileAt(fmt.Sprintf("/files/%x", random.Uint64()))
			start := time.Now()
			if err := put(w.t.Context(), client, file); !w.discarded(start, err) && w.succeeded("put", err) {
				kept = append(kept, file)
				w.journal.count("puts")
			}
			if len(kept) > 5 && w.checkUnchanged(client, kept[0]) {
				w.succeeded("purge", client.Purge(w.t.Context(), kept[0].what))
				kept = kept[1:]
			}
		}
	})
	return func() {
		for _, file := range kept {
			if !bytes.Equal(w.readEveryReplica(file.what), file.data) {
				w.errorf("%s is not what was put", file.what)
			}
		}
	}
}

// fileAt returns a file whose content follows from its path, so that any reader can check it.
func fileAt(path string) sighting {
	random := rand.New(rand.NewPCG(uint64(crc32.ChecksumIEEE([]byte(path))), 0))
	return sighting{what: path, data: noise(random, random.IntN(3*chunkSize/2))}
}

// discarded reports whether the master gave up a new file because faults kept its writer silent for too long.
func (w *world) discarded(start time.Time, err error) bool {
	if !errors.Is(err, fs.ErrNotExist) || time.Since(start) <= 5*deadAfter {
		return false
	}
	w.journal.count("puts discarded for their silence")
	return true
}

func put(ctx context.Context, client *gfs.Client, file sighting) error {
	writer, err := client.Create(ctx, file.what)
	if err != nil {
		return err
	}
	_, _ = writer.Write(file.data) // Close has the error too
	return writer.Close()
}
