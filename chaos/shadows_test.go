package chaos

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/rpc"
)

// newStaleClient returns a client that asks no master but one shadow.
func (w *world) newStaleClient(shadow *node) *gfs.Client {
	config := w.config(w.newParty(), w.credentials.user)
	config.Masters, config.StaleReads = []string{shadow.addr}, true
	client, err := gfs.Connect(rpc.Pin(w.t.Context()), config)
	w.must(err)
	w.t.Cleanup(func() { client.Close() })
	return client
}

// answered is succeeded for a stale read, whose file a shadow may not have heard of yet.
func (w *world) answered(what string, err error) bool {
	w.t.Helper()
	return !errors.Is(err, fs.ErrNotExist) && w.succeeded(what, err)
}

// readStaleLog may find the log shorter than it is. But what it does read must be there for good.
func (w *world) readStaleLog(client *gfs.Client, l *ledger, random *rand.Rand) {
	offset := max(l.size()-random.Int64N(pick(random, []int64{5000, 50_000, 300_000})), 0)
	data, err := w.readFrom(client, "/log", offset)
	if w.answered("stale read", err) && len(data) > 0 {
		l.add(sighting{"what a shadow showed at " + now(), offset, data})
		w.journal.count("stale reads of the log")
	}
}

// staleFiles reads, through each shadow, the files that puts creates. Each must be whole or absent.
func staleFiles(ctx context.Context, w *world, clients *sync.WaitGroup) func() {
	var readers []*gfs.Client
	for id, shadow := range w.shadows {
		client, random := w.newStaleClient(shadow), w.random(100+id)
		readers = append(readers, client)
		clients.Go(func() {
			for sleep(ctx, between(random, 0, 800*time.Millisecond)) {
				w.readStaleFile(client, random)
			}
		})
	}
	return func() {
		for id, client := range readers {
			w.eventually(w.shadows[id].name+" has caught up", func() error { return w.compareWithLeader(client) })
		}
	}
}

func (w *world) readStaleFile(client *gfs.Client, random *rand.Rand) {
	entries, err := fs.ReadDir(client.FS(w.t.Context()), "files")
	if !w.answered("stale listing", err) || len(entries) == 0 {
		return
	}
	file := fileAt("/files/" + pick(random, entries).Name())
	got, err := w.readFrom(client, file.what, 0)
	if !w.answered("stale read", err) {
		return
	}
	if !bytes.Equal(got, file.data) {
		w.errorf("through a shadow, %s has %d bytes of its %d, and %s", file.what, len(got), len(file.data), file.differs(got))
	}
	w.journal.count("stale reads of new files")
}

// compareWithLeader fails unless a shadow has reached the same namespace by applying the same log.
func (w *world) compareWithLeader(stale *gfs.Client) error {
	want, wantErr := w.listAll(w.client)
	got, err := w.listAll(stale)
	if err := errors.Join(wantErr, err); err != nil || slices.Equal(got, want) {
		return err
	}
	lacking := slices.DeleteFunc(slices.Clone(want), func(line string) bool { return slices.Contains(got, line) })
	return fmt.Errorf("it has %d entries of %d, and lacks %q", len(got), len(want), lacking[:min(len(lacking), 5)])
}

func (w *world) listAll(client *gfs.Client) (lines []string, _ error) {
	for top, err := range client.List(w.t.Context(), "/") {
		if err != nil {
			return nil, err
		}
		if top.Name() == ".mapreduce" { // which the user may not list
			continue
		}
		for info, err := range client.Walk(w.t.Context(), top.Path()) {
			if err != nil {
				return nil, err
			}
			lines = append(lines, fmt.Sprintln(info.Path(), info.ID(), info.Mode(), info.Size(), info.Final(), info.Attributes()))
		}
	}
	return lines, nil
}
