package topic

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"path"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/fault"
)

// consumerState is what a topic keeps for a named consumer. Only Owner may move the position.
type consumerState struct {
	Owner    string   `json:"owner,omitempty"`
	Position Position `json:"position"`
}

func (s consumerState) owner() string { return s.Owner }

// Consumer is a consumer's name, for its owner.
type Consumer struct {
	// New is set if the name had no position before.
	New   bool
	state consumerState
	entry *entry[consumerState]
}

func (t *Topic) consumerEntry(name string) (*entry[consumerState], error) {
	unfit := func(r rune) bool { return r == '/' || unicode.IsControl(r) }
	if name == "" || name[0] == '.' || len(name) > maxNameBytes || !utf8.ValidString(name) || strings.ContainsFunc(name, unfit) {
		return nil, fault.Errorf(fault.Invalid, "a consumer's name has 1 to %d bytes of UTF-8, with no slash or control character, and does not start with a dot", maxNameBytes)
	}
	return newEntry[consumerState](t, consumersDir, name), nil
}

// Consume takes a consumer's name over. start says where a new one starts.
func (t *Topic) Consume(ctx context.Context, name string, start func() (Position, error)) (*Consumer, error) {
	e, err := t.consumerEntry(name)
	if err != nil {
		return nil, err
	}
	for {
		state, err := e.load(ctx)
		isNew := e.stored == ""
		if err == nil && isNew {
			state.Position, err = start()
		}
		if err == nil && !state.Position.Valid() {
			err = errMalformed
		}
		if err != nil {
			return nil, err
		}
		state.Owner = newOwner()
		swapped, err := e.swap(ctx, state)
		if err != nil {
			return nil, fmt.Errorf("taking the name %q: %w", name, err)
		} else if swapped {
			// The position may lie in a segment that has been opened since the topic was last seen.
			return &Consumer{isNew, state, e}, t.Refresh(ctx)
		}
	}
}

// Position returns the place that was last stored.
func (c *Consumer) Position() Position { return c.state.Position }

// Check fails with ErrTakenOver unless the name is still the caller's.
func (c *Consumer) Check(ctx context.Context) error {
	_, err := c.entry.reload(ctx, c.state.Owner)
	return c.explain(err)
}

func (c *Consumer) explain(err error) error {
	if errors.Is(err, ErrTakenOver) {
		return fmt.Errorf("%w: the consumer %q was started elsewhere, reset or removed", err, path.Base(c.entry.path))
	}
	return err
}

// Commit stores a position.
func (c *Consumer) Commit(ctx context.Context, at Position) error {
	if at == c.state.Position {
		return nil
	}
	moved := consumerState{c.state.Owner, at}
	if err := c.entry.save(ctx, c.state.Owner, moved); err != nil {
		return c.explain(err)
	}
	c.state = moved
	return nil
}

func errNoConsumer(name string) error {
	return fault.Errorf(fault.NotExist, "the topic has no consumer named %q", name)
}

// ResetConsumer moves a consumer, and takes the name from its owner.
func (t *Topic) ResetConsumer(ctx context.Context, name string, to Position) error {
	e, err := t.consumerEntry(name)
	if err != nil {
		return err
	}
	for {
		if _, err := e.load(ctx); err != nil && !errors.Is(err, errMalformed) {
			return err
		}
		if !e.exists {
			return errNoConsumer(name)
		}
		if swapped, err := e.swap(ctx, consumerState{Position: to}); swapped || err != nil {
			return err
		}
	}
}

// MoveConsumer is ResetConsumer for a consumer that is at from. One that is at to already is left alone.
func (t *Topic) MoveConsumer(ctx context.Context, name string, from, to Position) error {
	e, err := t.consumerEntry(name)
	if err != nil {
		return err
	}
	for {
		state, err := e.load(ctx)
		switch {
		case err != nil:
			return err
		case e.stored == "", !samePlace(state.Position, from) && !samePlace(state.Position, to):
			return fmt.Errorf("%w: the consumer %q was moved by another reader, reset or removed", ErrTakenOver, name)
		case samePlace(state.Position, to):
			return nil
		}
		if swapped, err := e.swap(ctx, consumerState{Position: to}); swapped || err != nil {
			return err
		}
	}
}

// samePlace ignores Number, which a reader corrects as it opens if salvage had lost count.
func samePlace(p, q Position) bool { return p.Place == q.Place && p.Skip == q.Skip }

// RemoveConsumer forgets a consumer.
func (t *Topic) RemoveConsumer(ctx context.Context, name string) error {
	e, err := t.consumerEntry(name)
	if err != nil {
		return err
	}
	tx := t.begin()
	tx.Purge(e.path)
	err = t.client.Transact(ctx, tx)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return errNoConsumer(name)
	case errors.Is(err, gfs.ErrCondition):
		return ErrMoved
	}
	return err
}

// Listed is a consumer's name and its stored position.
type Listed struct {
	Name string
	Position
}

// Consumers yields the consumers in name order. Any reader may put things among
// them, so it passes over what is no consumer.
func (t *Topic) Consumers(ctx context.Context) iter.Seq2[Listed, error] {
	return func(yield func(Listed, error) bool) {
		for info, err := range t.client.List(ctx, path.Join(t.Path, consumersDir)) {
			if err != nil {
				if !errors.Is(err, fs.ErrNotExist) {
					yield(Listed{}, err)
				}
				return
			}
			state, err := stateOf[consumerState](info)
			sound := err == nil && info.Attributes()[stateAttribute] != "" && state.Position.Valid()
			if sound && !yield(Listed{info.Name(), state.Position}, nil) {
				return
			}
		}
	}
}
