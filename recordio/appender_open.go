package recordio

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/block"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/rpc"
	"github.com/gfskit/gfskit/recordio/internal/topic"
)

const defaultLinger = 5 * time.Millisecond

// AppenderConfig tunes an [Appender]. The zero value will do.
type AppenderConfig struct {
	// Producer names one stream of records, so that it can be taken up again
	// after a crash. By default the appender is a new producer, with a random ID.
	//
	// A named appender starts at the stream's first record. It passes over those
	// that are stored already, and fails with [ErrConflict] if they differ. In a
	// record file it reads the whole file to know that, and what others append to it.
	//
	// In a topic a name has at most 255 bytes, and one owner. A new appender takes
	// it over, and the one before fails with [ErrTakenOver].
	Producer string
	// Resume makes a named appender start after the records that are stored.
	// [Appender.Next] says how many those are.
	Resume bool
	// Start makes a named appender start at that sequence number. If fewer records
	// are stored, [OpenAppender] fails with a [*GapError].
	Start uint64
	// Brief says that the appender will be closed in a moment. Another of its name
	// then waits for that, for up to 3 s, and does not take the name over at once.
	Brief bool

	// BatchBytes is the size at which a block is full, at most a quarter of a chunk.
	// The default is 1 MiB, and rises to 4 MiB while the cluster stores blocks quickly.
	BatchBytes int
	// Linger is how long a record from Add waits for others. The default is 5 ms.
	Linger time.Duration
	// Uncompressed turns compression off. Otherwise it is used where it helps.
	Uncompressed bool
	// Zstd compresses with zstd, which is smaller and slower than the default, snappy.
	// Programs of the first release cannot read a record file with such blocks.
	Zstd bool
}

func (c *AppenderConfig) check() error {
	switch {
	case c.Producer == "" && c.Resume:
		return fault.Errorf(fault.Invalid, "only a named producer can resume")
	case c.Start != 0 && (c.Producer == "" || c.Resume):
		return fault.Errorf(fault.Invalid, "only a named producer that does not resume can choose where it starts")
	}
	return nil
}

// encoder returns the producer's, in the file or topic that has the given seed.
func (c *AppenderConfig) encoder(seed uint64) block.Encoder {
	e := block.Encoder{Producer: randomProducer(), Compress: !c.Uncompressed, Zstd: c.Zstd}
	if c.Producer != "" {
		e.Producer = namedProducer(c.Producer, seed)
	}
	return e
}

// blockSizes leaves room for the extra bytes of a header.
func (c *AppenderConfig) blockSizes(maxBlock int, o opening) blockSizes {
	least, most := c.BatchBytes, c.BatchBytes
	if c.BatchBytes == 0 {
		least, most = defaultBatchBytes, maxDefaultBatch
		if o.segmentBytes > 0 { // a segment rolls between blocks, so it needs several
			most = int(min(max(o.segmentBytes/8, defaultBatchBytes), maxDefaultBatch))
		}
	}
	return blockSizes{min(least, maxBlock) - o.extra, min(most, maxBlock) - o.extra}
}

// first returns where to start, for a name that holds some records.
func (c *AppenderConfig) first(held uint64) (uint64, error) {
	switch {
	case c.Resume:
		return held, nil
	case c.Start > held:
		return 0, &GapError{Next: held}
	}
	return c.Start, nil
}

// sender is a [fileSender] or a [topicSender]. It is for one goroutine.
type sender interface {
	// send stores a batch, which may be empty. With awaited, success vouches for all the records so far.
	send(ctx context.Context, batch block.Batch, awaited bool) error
	close(ctx context.Context)
}

// opening is what a sender found when it started.
type opening struct {
	producer     ProducerID
	first        uint64
	extra        int   // bytes of a header, over those of format 1
	segmentBytes int64 // zero for a record file
	// Up to this sequence number, only a send that is awaited vouches for its records.
	unchecked   uint64
	checkpoints bool // are possible
	checkpoint  []byte
}

// OpenAppender appends to a topic or a record file. If nothing is at path, it creates
// a record file and its parents. It refuses a file that holds something else, with
// [ErrNotRecords]. ctx governs the appender until it is closed.
func OpenAppender(ctx context.Context, client *gfs.Client, path string, cfg AppenderConfig) (*Appender, error) {
	ctx = rpc.FromLeader(ctx) // a stale answer could make it store a record twice
	s, o, err := openSender(ctx, client, path, cfg)
	if err != nil {
		return nil, withPath("append to", path, err)
	}
	maxBlock := client.MaxRecordSize()
	sizes := cfg.blockSizes(maxBlock, o)
	a := &Appender{
		path: path, sender: s, opening: &o, linger: cmp.Or(cfg.Linger, defaultLinger),
		sizes: sizes, batchBytes: sizes.least,
		maxRecord: maxBlock - block.Overhead - o.extra,
		maxBatch:  maxBlock - block.HeaderBytes - block.ExtraBytes - MaxCheckpointBytes,
		wake:      make(chan struct{}, 1), stopped: make(chan struct{}), open: newPending(block.Batch{First: o.first}),
	}
	a.acknowledged.Store(o.first)
	go func() {
		defer close(a.stopped)
		defer s.close(ctx)
		a.failure = withPath("append to", path, a.run(ctx))
	}()
	return a, nil
}

func openSender(ctx context.Context, client *gfs.Client, path string, cfg AppenderConfig) (sender, opening, error) {
	if err := cfg.check(); err != nil {
		return nil, opening{}, err
	}
	info, err := lookUp(ctx, client, path, false)
	switch {
	case err == nil && topic.Is(info):
		return openTopicSender(ctx, client, info, cfg)
	case errors.Is(err, fs.ErrNotExist):
		err = topic.CheckOutside(ctx, client, path)
	}
	if err != nil {
		return nil, opening{}, err
	}
	return openFileSender(ctx, client, path, cfg)
}
