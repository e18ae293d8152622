package recordio

import (
	"context"
	"errors"
	"fmt"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/block"
	"github.com/gfskit/gfskit/recordio/internal/topic"
)

// topicSender puts one producer's batches in a topic.
//
// A named one may replay records that the topic holds. It does not read those
// back, but sums its own into a running hash, and compares that when it gets to
// the end of them, or sooner if a caller is waiting to hear that they are stored.
type topicSender struct {
	producer *topic.Producer
	encoder  block.Encoder // its Hash is that of the records so far
	name     string
	compared uint64 // the records before this one are known to be the topic's
}

func openTopicSender(ctx context.Context, client *gfs.Client, info *gfs.FileInfo, cfg AppenderConfig) (sender, opening, error) {
	t, err := topic.Of(client, info)
	if err != nil {
		return nil, opening{}, err
	}
	s := &topicSender{name: cfg.Producer, encoder: cfg.encoder(t.Seed)}
	if s.encoder.Flags = block.InTopic; s.name != "" {
		s.encoder.Flags |= block.Named
	}
	if s.producer, err = t.Produce(ctx, s.encoder.Producer, s.name, cfg.Brief); err != nil {
		return nil, opening{}, err
	}
	o := opening{producer: s.encoder.Producer, extra: s.encoder.Extra(), segmentBytes: t.Settings.WithDefaults().SegmentBytes}
	name := s.producer.Name
	if name == nil {
		return s, o, nil
	}
	o.checkpoints, o.checkpoint, o.unchecked = true, name.Checkpoint, name.Next
	if o.first, err = cfg.first(name.Next); err == nil {
		s.encoder.Hash, err = s.heldHash(ctx, o.first)
	}
	if err != nil {
		s.close(ctx)
		return nil, opening{}, err
	}
	s.compared = o.first
	return s, o, nil
}

func (s *topicSender) send(ctx context.Context, batch block.Batch, awaited bool) error {
	if name := s.producer.Name; name != nil {
		replayed := batch.First < name.Next
		for batch.Count > 0 && batch.First < name.Next {
			sequence := batch.First
			s.encoder.Hash += block.HashRecord(sequence, batch.Pop())
		}
		if replayed && (awaited || batch.First == name.Next) {
			if err := s.compare(ctx, batch.First); err != nil {
				return err
			}
		}
		if replayed && batch.Count == 0 {
			return nil // its checkpoint is no later than the stored one
		}
		s.encoder.Hash += batch.Hash()
	}
	if batch.Count == 0 && batch.Checkpoint == nil {
		return nil
	}
	err := s.producer.Append(ctx, s.encoder.Encode(batch), batch.Checkpoint)
	if errors.Is(err, ErrTakenOver) {
		return fmt.Errorf("%w: another producer named %q has started", err, s.name)
	}
	return err
}

// compare fails unless the records before next are those that the topic holds.
func (s *topicSender) compare(ctx context.Context, next uint64) error {
	held, err := s.heldHash(ctx, next)
	if err != nil {
		return err
	}
	if held != s.encoder.Hash {
		return conflictError(fmt.Sprintf("the topic holds different records from this producer: of those of %q with sequence numbers %d to %d, at least one differs; give other input another name",
			s.name, s.compared, next-1))
	}
	s.compared = next
	return nil
}

func (s *topicSender) heldHash(ctx context.Context, count uint64) (uint64, error) {
	hash, err := s.producer.Name.HashAt(ctx, count)
	if errors.Is(err, topic.ErrExpired) {
		return 0, conflictError(fmt.Sprintf("the topic has had %d records from %q, and this input cannot be compared with them, since the one with sequence number %d has expired; give other input another name",
			s.producer.Name.Next, s.name, count))
	}
	return hash, err
}

func (s *topicSender) close(ctx context.Context) { s.producer.Close(ctx) }

// conflictError is an [ErrConflict] in a topic's words.
type conflictError string

func (c conflictError) Error() string { return string(c) }
func (conflictError) Unwrap() error   { return ErrConflict }
