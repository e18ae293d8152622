package chaos

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"github.com/anishathalye/porcupine"

	"github.com/gfskit/gfskit/gfs"
)

// Clients fight over three names. Every so often they move on to another
// three, which lets Porcupine check each stretch by itself.
const (
	names          = 3
	opsPerStretch  = 200
	absent, isFile = "absent", "file"
	isDir          = "directory"
	unknown        = "unknown"
)

type call struct {
	stretch  int64
	verb     string
	name, to int
}

// expect returns what a call answers in a state, and the state after it.
func expect(state [names]string, c call) (string, [names]string) {
	was := state[c.name]
	switch {
	case c.verb == "stat":
		return was, state
	case c.verb == "mkdir" && was == absent:
		state[c.name] = isDir
	case c.verb == "mkdir":
		return "exists", state
	case c.verb == "create" && was == isDir:
		return isDir, state
	case c.verb == "create":
		state[c.name] = isFile
	case was == absent:
		return absent, state
	case c.verb == "purge":
		state[c.name] = absent
	case state[c.to] != absent:
		return "exists", state
	case c.verb == "rename":
		state[c.name], state[c.to] = absent, was
	case c.verb == "snapshot":
		state[c.to] = was
	}
	return "ok", state
}

var namespaceModel = porcupine.Model{
	Init: func() any { return [names]string{absent, absent, absent} },
	Step: func(state, input, output any) (bool, any) {
		want, next := expect(state.([names]string), input.(call))
		return output == want || output == unknown, next
	},
}

func (c call) make(ctx context.Context, client *gfs.Client) (answer string, err error) {
	path, to := fmt.Sprintf("/names/%d-%d", c.stretch, c.name), fmt.Sprintf("/names/%d-%d", c.stretch, c.to)
	answer = "ok"
	switch c.verb {
	case "stat":
		var info *gfs.FileInfo
		if info, err = client.Stat(ctx, path); err == nil {
			answer = map[bool]string{false: isFile, true: isDir}[info.IsDir()]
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
	}
	for kind, answer := range map[error]string{fs.ErrNotExist: absent, fs.ErrExist: "exists", gfs.ErrIsDir: isDir} {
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
				c := call{stretch: begun.Add(1) / opsPerStretch, name: random.IntN(names)}
				c.verb, c.to = pick(random, []string{"stat", "stat", "stat", "mkdir", "create", "purge", "purge", "rename", "snapshot"}), (c.name+1+random.IntN(names-1))%names
				op := porcupine.Operation{ClientId: id, Input: c, Call: int64(time.Since(start)), Output: unknown, Return: math.MaxInt64}
				if answer, err := c.make(w.t.Context(), client); w.succeeded(c.verb, err) {
					op.Output, op.Return = answer, int64(time.Since(start))
					w.journal.count("namespace operations")
				}
				mu.Lock()
				history[c.stretch] = append(history[c.stretch], op)
				mu.Unlock()
			}
		})
	}
	return func() {
		for stretch, ops := range history {
			// What is there now must follow from the history too.
			for name := range names {
				c := call{stretch: stretch, verb: "stat", name: name}
				answer, err := c.make(w.t.Context(), w.client)
				w.must(err)
				now := int64(time.Since(start))
				ops = append(ops, porcupine.Operation{Input: c, Output: answer, Call: now, Return: now})
			}
			if result := porcupine.CheckOperationsTimeout(namespaceModel, ops, patience); result != porcupine.Ok {
				w.t.Errorf("the namespace's history is not linearizable in stretch %d: %s", stretch, result)
				w.journal.printf("%+v", ops)
			}
		}
	}
}
