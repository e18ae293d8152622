package chaos

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/rpc"
)

// A sighting is bytes that a client was told are at an offset of a file, for good.
type sighting struct {
	what   string
	offset int64
	data   []byte
}

// within reports whether a file with that content bears the sighting out.
func (s sighting) within(content []byte) bool {
	return bytes.HasPrefix(content[min(s.offset, int64(len(content))):], s.data)
}

// differs says where a file's content first departs from the sighting.
func (s sighting) differs(content []byte) string {
	held, same := content[min(s.offset, int64(len(content))):], 0
	for same < min(len(held), len(s.data)) && held[same] == s.data[same] {
		same++
	}
	return fmt.Sprintf("from byte %d holds [%.8x], not [%.8x]", s.offset+int64(same), held[same:], s.data[same:])
}

// ledger is all that clients have been told of the shared log.
type ledger struct {
	mu        sync.Mutex
	sightings []sighting
	end       int64 // of the last byte that was acknowledged or read
}

func (l *ledger) add(s sighting) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.sightings, l.end = append(l.sightings, s), max(l.end, s.offset+int64(len(s.data)))
}

func (l *ledger) size() int64 {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.end
}

// noise has no zeros, so that it cannot pass for padding.
func noise(random *rand.Rand, size int) []byte {
	data := make([]byte, size)
	for i := range data {
		data[i] = byte(1 + random.Uint32N(255))
	}
	return data
}

// appends has three producers share a log, while others read it and take snapshots of it.
func appends(ctx context.Context, w *world, clients *sync.WaitGroup) func() {
	var l ledger
	for id := range 3 {
		f, random := w.open(w.newClient(), "/log"), w.random(20+id)
		clients.Go(func() {
			for sleep(ctx, between(random, 0, 30*time.Millisecond)) {
				record := noise(random, 1+random.IntN(pick(random, append(slices.Repeat([]int{3000}, 30), chunkSize/4))))
				if offset, err := f.Append(w.t.Context(), record); w.succeeded("append", err) {
					l.add(sighting{"an append acknowledged at " + now(), offset, record})
					w.journal.count("appends")
				}
			}
		})
	}
	for id := range 2 {
		f, random := w.open(w.newClient(), "/log"), w.random(30+id)
		clients.Go(func() {
			for sleep(ctx, between(random, 0, 60*time.Millisecond)) {
				w.readLog(f, &l, random)
			}
		})
	}
	for id, shadow := range w.shadows {
		client, random := w.newStaleClient(shadow), w.random(35+id)
		clients.Go(func() {
			for sleep(ctx, between(random, 0, 100*time.Millisecond)) {
				w.readStaleLog(client, &l, random)
			}
		})
	}
	client, random := w.newClient(), w.random(40)
	var snapshots []sighting
	clients.Go(func() {
		for sleep(ctx, between(random, 0, time.Second)) {
			if s, ok := w.snapshotLog(client, &l, random.Uint64()); ok {
				snapshots = append(snapshots, s)
			}
			if len(snapshots) > 3 && w.checkUnchanged(client, snapshots[0]) {
				w.succeeded("purge", client.Purge(w.t.Context(), snapshots[0].what))
				snapshots = snapshots[1:]
			}
		}
	})
	return func() {
		for _, s := range snapshots {
			if !w.checkUnchanged(w.client, s) {
				w.errorf("%s cannot be read", s.what)
			}
		}
		content := w.readEveryReplica("/log")
		for _, s := range l.sightings {
			if !s.within(content) {
				w.errorf("%s, %d bytes at %d, is not there; the log has %d, and %s", s.what, len(s.data), s.offset, len(content), s.differs(content))
				return
			}
		}
	}
}

// readLog reads up to the log's end, where uncommitted bytes would show, or from anywhere.
func (w *world) readLog(f *gfs.File, l *ledger, random *rand.Rand) {
	least := l.size()
	offset, data := max(least-1000, 0), make([]byte, 20_000)
	if random.IntN(3) == 0 {
		offset = random.Int64N(least + 1)
	}
	n, err := f.ReadAt(data, offset)
	if errors.Is(err, io.EOF) {
		if err = nil; offset+int64(n) < least {
			w.errorf("the log ends at %d, after it had %d bytes", offset+int64(n), least)
		}
	}
	if w.succeeded("read", err) {
		l.add(sighting{"what a reader saw at " + now(), offset, slices.Clone(data[:n])})
		w.journal.count("reads")
	}
}

// snapshotLog returns the end of a new snapshot, named by its path.
func (w *world) snapshotLog(client *gfs.Client, l *ledger, id uint64) (sighting, bool) {
	least := l.size()
	s := sighting{what: fmt.Sprintf("/snapshot-%x", id), offset: max(least-1000, 0)}
	if !w.succeeded("snapshot", client.Snapshot(w.t.Context(), "/log", s.what)) {
		return s, false
	}
	var err error
	if s.data, err = w.readFrom(client, s.what, s.offset); !w.succeeded("read a snapshot", err) {
		return s, false
	}
	if s.offset+int64(len(s.data)) < least {
		w.errorf("%s ends before byte %d, which was acknowledged before it", s.what, least)
	}
	l.add(s)
	w.journal.count("snapshots")
	return s, true
}

// checkUnchanged reports whether it could be read.
func (w *world) checkUnchanged(client *gfs.Client, s sighting) bool {
	now, err := w.readFrom(client, s.what, s.offset)
	if err == nil && !bytes.Equal(now, s.data) {
		w.errorf("%s has changed: from byte %d it had %d bytes, and has %d", s.what, s.offset, len(s.data), len(now))
	}
	return w.succeeded("read a snapshot", err)
}

func (w *world) readFrom(client *gfs.Client, path string, offset int64) ([]byte, error) {
	f, err := client.Open(w.t.Context(), path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return io.ReadAll(f.Section(offset, -1))
}

// readEveryReplica returns a file's content, having checked that each current replica has the same.
func (w *world) readEveryReplica(path string) []byte {
	content, err := w.readFrom(w.client, path, 0)
	w.must(err)
	w.eventually("every replica of "+path+" has been read", func() error { // a rebalancing can move one meanwhile
		chunks, err := chunksOf(w.t.Context(), w.client, path)
		for _, n := range w.chunkservers {
			err = errors.Join(err, w.compareReplicas(n, path, chunks, content))
		}
		return err
	})
	return content
}

func (w *world) compareReplicas(n *node, path string, chunks []gfs.Chunk, content []byte) error {
	client, err := gfs.Connect(w.t.Context(), gfs.Config{Masters: w.peers, Credentials: w.credentials.user, Host: n.name, Timeout: time.Second, Dial: func(ctx context.Context, addr string) (net.Conn, error) {
		if addr != n.addr && !slices.Contains(w.peers, addr) {
			return nil, syscall.EHOSTUNREACH
		}
		return rpc.DialTCP(ctx, addr)
	}})
	if err != nil {
		return err
	}
	defer client.Close()
	f := w.open(client, path)
	for _, chunk := range chunks {
		if !n.holds(chunk) {
			continue
		}
		held, err := io.ReadAll(f.Section(chunk.Offset, chunk.Length))
		if err != nil {
			return err
		}
		if !bytes.HasPrefix(content[chunk.Offset:], held) || int64(len(held)) != chunk.Length {
			w.errorf("%s differs from the others in the chunk at %d of %s", n.name, chunk.Offset, path)
		}
	}
	return nil
}
