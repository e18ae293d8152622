package recordio

import (
	"context"
	"errors"
	"io"
	"iter"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/block"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/recordio/internal/topic"
)

// CreateTopicFrom is [CreateTopic] for a topic that starts with the records of a
// file, which source has not begun to yield. They keep their bytes and IDs, and get
// the present time. If the file is in the cluster, its named producers carry on in the
// topic. The topic appears whole or not at all, and the file stays as it is.
func CreateTopicFrom(ctx context.Context, client *gfs.Client, path string, cfg TopicConfig, source *Reader) error {
	var seed uint64
	switch s := source.source.(type) {
	case *fileSource:
		seed = s.creationID
	case *topicSource:
		return withPath("create topic", path, fault.Errorf(fault.Invalid, "%s is a topic already; a snapshot copies it", source.path))
	}
	return withPath("create topic", path, topic.Import(ctx, client, path, topic.Settings(cfg), seed, source.topicBlocks()))
}

// topicBlocks yields what is left to read as the blocks of a topic, each valid until the next.
func (r *Reader) topicBlocks() iter.Seq2[[]byte, error] {
	return func(yield func([]byte, error) bool) {
		progress := map[ProducerID]topic.Progress{}
		encoder := block.Encoder{Compress: true}
		for {
			if r.rest.Count == 0 {
				if err := r.advance(); errors.Is(err, io.EOF) {
					return
				} else if err != nil {
					yield(nil, err)
					return
				}
			}
			batch, before := r.rest, progress[r.current.Producer]
			batch.Checkpoint, r.rest = nil, block.Batch{}
			encoder.Producer, encoder.Flags, encoder.Hash = r.current.Producer, block.InTopic, before.Hash+batch.Hash()
			if batch.First != before.Next {
				encoder.Flags |= block.AfterGap
			}
			progress[encoder.Producer] = topic.Progress{Next: batch.Next(), Hash: encoder.Hash}
			if !yield(encoder.Encode(batch), nil) {
				return
			}
		}
	}
}
