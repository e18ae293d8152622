package topic

import (
	"context"
	"errors"
	"fmt"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/block"
	"github.com/gfskit/gfskit/recordio/internal/sized"
)

// Producer stores each of one producer's blocks once, in whichever segment is
// open. It is for one goroutine, and after an error only Close may be called.
type Producer struct {
	// Name is nil for an unnamed producer.
	Name *Name

	topic   *Topic
	segment *Segment
	file    *sized.File // its size is one that the segment has reached
	inDoubt bool        // an append may yet take effect

	indexer     *indexer // nil for a brief producer
	stopIndexer func()
}

// Produce starts a producer, which takes the name unless that is empty. ctx
// governs it until it is closed. t is the producer's own from then on.
func (t *Topic) Produce(ctx context.Context, id [16]byte, name string, brief bool) (*Producer, error) {
	p := &Producer{topic: t}
	if err := p.follow(ctx); err != nil {
		return nil, err
	}
	end := p.segment.Limit()
	if name != "" {
		var err error
		if p.Name, err = t.take(ctx, id, name, brief, end); err != nil {
			p.file.Close()
			return nil, err
		}
	}
	if !brief {
		p.indexer, p.stopIndexer = startIndexer(ctx, t, end)
	}
	return p, nil
}

// follow moves to the open segment.
func (p *Producer) follow(ctx context.Context) error {
	s, err := p.topic.OpenSegment(ctx)
	if err != nil {
		return err
	}
	if p.file != nil {
		p.file.Close()
	}
	p.segment, p.file = s, s.File(ctx)
	return nil
}

// roll leaves a segment that is full, final or gone.
func (p *Producer) roll(ctx context.Context) error {
	t := p.topic
	if err := t.Refresh(ctx); err != nil {
		return err
	}
	if t.Open == p.segment.Number {
		if err := t.Roll(ctx, t.Open); err != nil {
			return err
		}
	}
	return p.follow(ctx)
}

// Append stores a block, which has the given checkpoint if it has any.
func (p *Producer) Append(ctx context.Context, data, checkpoint []byte) error {
	for {
		limit := p.topic.Settings.WithDefaults().SegmentBytes
		if p.file.Size == 0 || p.file.Size+int64(len(data)) <= limit {
			stored, err := p.try(ctx, data, checkpoint)
			if stored || err != nil {
				return err
			}
		}
		if err := p.roll(ctx); err != nil {
			return err
		}
	}
}

// try returns false and no error if the segment has ended without the block.
func (p *Producer) try(ctx context.Context, data, checkpoint []byte) (stored bool, _ error) {
	offset, err := p.file.AppendOnce(ctx, data, p.check)
	p.inDoubt = errors.Is(err, gfs.ErrUnknownOutcome)
	switch {
	case err == nil:
		p.note(Written{p.segment.Number, block.Describe(data, offset)}, checkpoint)
		return true, nil
	case errors.Is(p.segment.Explain(ctx, err), ErrExpired):
		return p.afterExpiry(ctx)
	case errors.Is(err, gfs.ErrFinal) && !p.inDoubt:
		return false, nil
	}
	return false, cause(err)
}

func (p *Producer) check(ctx context.Context, chunkStart int64) error {
	if p.Name == nil {
		return nil
	}
	from := Place{p.segment.Number, chunkStart}
	if p.file.Size < chunkStart+p.topic.client.ChunkSize() {
		from.Offset = max(chunkStart, p.file.Size)
	}
	return p.Name.check(ctx, from)
}

func (p *Producer) note(w Written, checkpoint []byte) {
	p.file.Size = w.End()
	if p.Name != nil {
		p.Name.count(w, checkpoint)
	}
	if p.indexer != nil {
		p.indexer.note(w)
	}
}

// afterExpiry says whether a block got into a segment that is gone. Only a name's state can tell.
func (p *Producer) afterExpiry(ctx context.Context) (stored bool, _ error) {
	if !p.inDoubt {
		return false, nil
	}
	if p.Name == nil {
		return false, fmt.Errorf("outcome unknown: an append failed, and its segment expired before that could be settled: %w", gfs.ErrUnknownOutcome)
	}
	folded, err := p.Name.entry.reload(ctx, p.Name.Owner)
	if err != nil {
		return false, fmt.Errorf("%w: %w", gfs.ErrUnknownOutcome, err)
	}
	stored, p.inDoubt = p.Name.Counted.Before(folded.Counted), false
	if stored {
		p.Name.NameState = folded
	}
	return stored, nil
}

// Close gives the name back, unless an append is in doubt: then the next owner has to fence.
func (p *Producer) Close(ctx context.Context) {
	p.file.Close()
	if p.Name != nil && !p.inDoubt {
		p.Name.release(ctx)
	}
	if p.indexer != nil {
		p.stopIndexer()
	}
}
