package topic

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"path"

	"github.com/gfskit/gfskit/gfs"
)

// ErrTakenOver means that a name has another owner now.
var ErrTakenOver = errors.New("the name was taken over")

var errMalformed = errors.New("its state is malformed")

// owned is a state that names its owner by a random token, or by none.
type owned interface{ owner() string }

// entry holds the state of one producer's or consumer's name. It is an empty
// directory, since a transaction can create one in a single step.
type entry[State owned] struct {
	topic *Topic
	path  string
	label string // if not empty, it is stored beside the state, for people

	exists bool
	stored string // the state as last seen
}

func newEntry[State owned](t *Topic, dir, name string) *entry[State] {
	return &entry[State]{topic: t, path: path.Join(t.Path, dir, name)}
}

func newOwner() string { return rand.Text() }

// load returns the zero state if there is none.
func (e *entry[State]) load(ctx context.Context) (state State, _ error) {
	info, err := e.topic.client.Stat(ctx, e.path)
	if errors.Is(err, fs.ErrNotExist) {
		e.exists, e.stored = false, ""
		return state, nil
	} else if err != nil {
		return state, err
	}
	e.exists, e.stored = true, info.Attributes()[stateAttribute]
	return stateOf[State](info)
}

func stateOf[State owned](info *gfs.FileInfo) (state State, _ error) {
	stored := info.Attributes()[stateAttribute]
	if stored == "" {
		return state, nil
	}
	if json.Unmarshal([]byte(stored), &state) != nil {
		return state, fmt.Errorf("%s: %w", info.Path(), errMalformed)
	}
	return state, nil
}

// swap stores a state, unless the entry has changed since it was last seen.
func (e *entry[State]) swap(ctx context.Context, state State) (swapped bool, _ error) {
	tx, value := e.topic.begin(), encode(state)
	if e.exists {
		tx.IfAttribute(e.path, stateAttribute, e.stored)
	} else {
		tx.IfAbsent(e.path)
		tx.Mkdir(e.path)
		tx.SetAttribute(e.path, nameAttribute, e.label)
	}
	tx.SetAttribute(e.path, stateAttribute, value)
	err := e.topic.client.Transact(ctx, tx)
	if errors.Is(err, gfs.ErrCondition) {
		return false, e.topic.Refresh(ctx)
	} else if err != nil {
		return false, err
	}
	e.exists, e.stored = true, value
	return true, nil
}

// reload is load for an owner. It takes no note of another's state, so that no later swap can replace that.
func (e *entry[State]) reload(ctx context.Context, owner string) (State, error) {
	seen := *e
	state, err := seen.load(ctx)
	if err == nil && state.owner() != owner {
		err = cmp.Or(e.topic.Refresh(ctx), ErrTakenOver)
	}
	if err == nil {
		*e = seen
	}
	return state, err
}

// save stores a state for an owner. The entry can change under one, by expiry or
// by a swap whose answer was lost, so it goes on for as long as the name is theirs.
func (e *entry[State]) save(ctx context.Context, owner string, state State) error {
	for {
		if swapped, err := e.swap(ctx, state); swapped || err != nil {
			return err
		}
		if _, err := e.reload(ctx, owner); err != nil {
			return err
		}
	}
}
