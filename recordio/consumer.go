package recordio

import (
	"context"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/rpc"
	"github.com/gfskit/gfskit/recordio/internal/topic"
)

// Consumer is a reader of a topic whose place is kept in the cluster, under a
// name. After a crash it gets again what it had read since its last commit.
type Consumer struct {
	*Reader
	name *topic.Consumer
}

// OpenConsumer takes a name over, and reads on from where that was committed. For a new
// name, cfg says where to start. It takes only the right to read the topic, and the
// name then belongs to that user. ctx governs the consumer until it is closed.
func OpenConsumer(ctx context.Context, client *gfs.Client, path, name string, cfg ReaderConfig) (*Consumer, error) {
	ctx = rpc.FromLeader(ctx)
	info, err := lookUp(ctx, client, path, cfg.AwaitFile)
	if err != nil {
		return nil, err
	}
	c, err := openConsumer(ctx, client, info, name, cfg)
	return c, withPath("read", path, err)
}

func openConsumer(ctx context.Context, client *gfs.Client, info *gfs.FileInfo, name string, cfg ReaderConfig) (*Consumer, error) {
	t, err := topic.Of(client, info)
	if err != nil {
		return nil, err
	}
	var wanted span
	owned, err := t.Consume(ctx, name, func() (_ topic.Position, err error) {
		wanted, err = spanToStore(ctx, t, cfg)
		return wanted.start, err
	})
	if err != nil {
		return nil, err
	}
	if !owned.New {
		wanted = span{start: owned.Position(), placed: true}
	}
	s, err := newTopicSource(ctx, t, cfg, wanted)
	if err != nil {
		return nil, err
	}
	return &Consumer{&Reader{source: consumerSource{s, owned}, path: t.Path}, owned}, nil
}

// spanToStore refuses a cursor past the end before a name is given it, since no consumer could start there.
func spanToStore(ctx context.Context, t *topic.Topic, cfg ReaderConfig) (span, error) {
	wanted, err := spanOf(ctx, t, cfg)
	if err != nil || !cfg.After.inTopic {
		return wanted, err
	}
	open, err := t.OpenSegment(ctx)
	if err == nil && open.Limit().Before(wanted.start.Place) {
		err = errPastEnd
	}
	return wanted, err
}

// Commit stores the place after the last record that was yielded. If that has not
// moved, it does nothing. Close does not commit.
//
// Commit, Wait and Follow fail with [ErrTakenOver] once the name has been opened again, reset or removed.
func (c *Consumer) Commit(ctx context.Context) error {
	return withPath("commit to", c.path, c.name.Commit(rpc.FromLeader(ctx), c.Cursor().position))
}

// consumerSource checks its name after each wait, so that a follower that has been replaced reads no more.
type consumerSource struct {
	*topicSource
	name *topic.Consumer
}

func (s consumerSource) wait(ctx context.Context) error {
	if err := s.topicSource.wait(ctx); err != nil {
		return err
	}
	return withPath("follow", s.topic.Path, s.name.Check(s.ctx))
}

// ResetConsumer moves a consumer to where a reader with cfg would start. It takes the user whose name it is, or an admin.
func ResetConsumer(ctx context.Context, client *gfs.Client, path, name string, cfg ReaderConfig) error {
	return withTopic(ctx, client, "reset a consumer of", path, func(ctx context.Context, t *topic.Topic) error {
		wanted, err := spanToStore(ctx, t, cfg)
		if err != nil {
			return err
		}
		return t.ResetConsumer(ctx, name, wanted.start)
	})
}

// MoveConsumer commits for a reader that holds no [Consumer]. It stores to if the consumer's
// place is from, and then takes the name from whoever has it open. If the place is to already it
// does nothing, so it is safe to repeat. If the place is neither, or the consumer has been removed,
// it fails with [ErrTakenOver]. Both cursors must come from readers of the topic.
func MoveConsumer(ctx context.Context, client *gfs.Client, path, name string, from, to Cursor) error {
	return withTopic(ctx, client, "move a consumer of", path, func(ctx context.Context, t *topic.Topic) error {
		if !from.inTopic || from.identity != t.Identity || !to.inTopic {
			return errForeignTopic
		}
		wanted, err := spanToStore(ctx, t, ReaderConfig{After: to})
		if err != nil {
			return err
		}
		return t.MoveConsumer(ctx, name, from.position, wanted.start)
	})
}

// RemoveConsumer forgets a consumer. It takes the user whose name it is, the topic's owner, or an admin.
func RemoveConsumer(ctx context.Context, client *gfs.Client, path, name string) error {
	return withTopic(ctx, client, "remove a consumer of", path, func(ctx context.Context, t *topic.Topic) error {
		return t.RemoveConsumer(ctx, name)
	})
}
