package chaos

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/anishathalye/porcupine"

	"github.com/gfskit/gfskit/gfs"
)

// Clients fight over three names. Every so often they move on to another
// three, which lets Porcupine check each stretch by itself.
const opsPerStretch = 200

var verbs = []string{"stat", "stat", "stat", "stat", "mkdir", "create", "create", "purge", "purge", "rename", "snapshot", "swap", "relabel", "finish", "claim"}

func randomCall(random *rand.Rand, stretch int64) call {
	c := call{stretch: stretch, verb: pick(random, verbs), name: random.IntN(names)}
	c.to = (c.name + 1 + random.IntN(names-1)) % names
	c.was, c.label = pick(random, labels), pick(random, labels)
	return c
}

func (c call) path(name any) string { return fmt.Sprintf("/names/%d-%v", c.stretch, name) }

// transaction returns nil if the call is not one.
func (c call) transaction() *gfs.Transaction {
	t, path, to := new(gfs.Transaction), c.path(c.name), c.path(c.to)
	switch c.verb {
	case "swap": // if the second is absent, the first step has to be undone
		t.Rename(path, c.path("spare"))
		t.Rename(to, path)
		t.Rename(c.path("spare"), to)
	case "relabel":
		t.IfAttribute(path, "label", c.was)
		t.SetAttribute(path, "label", c.label)
	case "finish": // so has this one's, for a directory
		t.SetAttribute(path, "label", c.label)
		t.MakeFinal(path)
	case "claim":
		t.IfAbsent(to)
		t.Mkdir(path)
		t.SetAttribute(path, "label", c.label)
	default:
		return nil
	}
	return t
}

func (c call) make(ctx context.Context, client *gfs.Client) (answer string, err error) {
	path, to := c.path(c.name), c.path(c.to)
	answer = done
	switch c.verb {
	case "stat":
		var info *gfs.FileInfo
		if info, err = client.Stat(ctx, path); err == nil {
			answer = entry{map[bool]string{false: isFile, true: isDir}[info.IsDir()], info.Attributes()["label"], info.Final()}.String()
		}
	case "mkdir":
		err = client.Mkdir(ctx, path)
	case "create":
		var f *gfs.File
		if f, err = client.OpenOrCreate(ctx, path); err == nil {
			err = f.Close()
		}
	case "purge":
		err = client.Purge(ctx, path)
	case "rename":
		err = client.Rename(ctx, path, to)
	case "snapshot":
		err = client.Snapshot(ctx, path, to)
	default:
		err = client.Transact(ctx, c.transaction())
	}
	for kind, answer := range map[error]string{fs.ErrNotExist: absent, fs.ErrExist: exists, gfs.ErrIsDir: isDir, gfs.ErrCondition: unmet} {
		if errors.Is(err, kind) {
			return answer, nil
		}
	}
	return answer, err
}

func namespaceOperations(ctx context.Context, w *world, clients *sync.WaitGroup) func() {
	w.must(w.client.Mkdir(ctx, "/names"))
	var (
		mu      sync.Mutex
		history = map[int64][]porcupine.Operation{} // by stretch
		begun   atomic.Int64
		start   = time.Now()
	)
	for id := range 4 {
		client, random := w.newClient(), w.random(10+id)
		clients.Go(func() {
			for sleep(ctx, between(random, 0, 20*time.Millisecond)) {
				c := randomCall(random, begun.Add(1)/opsPerStretch)
				op := porcupine.Operation{ClientId: id, Input: c, Call: int64(time.Since(start)), Output: unknown, Return: math.MaxInt64}
				if answer, err := c.make(w.t.Context(), client); w.succeeded(c.verb, err) {
					op.Output, op.Return = answer, int64(time.Since(start))
					w.journal.count("namespace operations")
					if c.transaction() != nil {
						w.journal.count("transactions")
					}
				}
				mu.Lock()
				history[c.stretch] = append(history[c.stretch], op)
				mu.Unlock()
			}
		})
	}
	return func() {
		for left, err := range w.client.Glob(w.t.Context(), "/names/*-spare") {
			w.must(err)
			w.errorf("a part of a transaction has left %s", left.Path())
		}
		for stretch, ops := range history {
			// What is there now must follow from the history too.
			for name := range names {
				c := call{stretch: stretch, verb: "stat", name: name}
				answer, err := c.make(w.t.Context(), w.client)
				w.must(err)
				now := int64(time.Since(start))
				ops = append(ops, porcupine.Operation{Input: c, Output: answer, Call: now, Return: now})
			}
			if result, info := porcupine.CheckOperationsVerbose(namespaceModel, ops, patience); result != porcupine.Ok {
				page := w.journal.path(fmt.Sprintf("stretch-%d.html", stretch))
				w.errorf("the namespace's history is not linearizable in stretch %d: %s; see %s", stretch, result, page)
				w.must(porcupine.VisualizePath(namespaceModel, info, page))
			}
		}
	}
}
