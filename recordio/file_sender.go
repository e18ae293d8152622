package recordio

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/block"
	"github.com/gfskit/gfskit/internal/fault"
)

// historyLife is how long a named producer appends without asking whether the
// file has grown. Acknowledgements never rest on it: it spares the file the
// blocks of an appender that was idle while another of its name wrote.
const historyLife = time.Second

// fileSender puts one producer's batches in a record file.
type fileSender struct {
	file    *gfs.File
	encoder block.Encoder

	// For a named producer: readers take the first copy of each record, so a
	// batch counts as stored only once history has shown that copy to be equal.
	name    string
	history *Reader     // yields this producer's records alone
	source  *fileSource // of history
	learned time.Time   // when a send last learned where the file ends
}

func openFileSender(ctx context.Context, client *gfs.Client, path string, cfg AppenderConfig) (sender, opening, error) {
	file, err := client.OpenOrCreate(ctx, path)
	if err != nil {
		return nil, opening{}, err
	}
	s := &fileSender{file: file, name: cfg.Producer}
	first, err := s.start(ctx, path, cfg)
	if err != nil {
		file.Close()
		return nil, opening{}, err
	}
	return s, opening{producer: s.encoder.Producer, first: first, extra: s.encoder.Extra()}, nil
}

// start returns the sequence number to start at.
func (s *fileSender) start(ctx context.Context, path string, cfg AppenderConfig) (uint64, error) {
	if cfg.Resume {
		// A block whose append has failed can still turn up, until its lease is ended.
		if _, err := s.file.EndLeases(ctx); err != nil && !errors.Is(err, gfs.ErrNeedsUpgrade) {
			return 0, err
		}
	}
	stat, err := s.file.Stat()
	if err != nil {
		return 0, err
	}
	info := stat.(*gfs.FileInfo)
	if inTopic, err := firstBlock(s.file, info.Size()); err != nil {
		return 0, err
	} else if inTopic {
		return 0, fault.Errorf(fault.Invalid, "it is a segment of a topic; append to the topic itself")
	}
	if s.encoder = cfg.encoder(info.CreationID()); s.name == "" {
		return 0, nil
	}
	s.source = newFileSource(s.file, info, ReaderConfig{})
	s.source.only = (*ProducerID)(&s.encoder.Producer)
	s.history = &Reader{source: s.source, path: path}
	if cfg.Resume {
		_, err := s.history.Count()
		return s.source.marks[s.encoder.Producer], err
	}
	return cfg.Start, s.skipHistory(cfg.Start)
}

// skipHistory passes over the producer's first records, which the file must hold.
func (s *fileSender) skipHistory(count uint64) error {
	if count == 0 {
		return nil
	}
	s.source.skip = int64(min(count-1, math.MaxInt64))
	for _, err := range s.history.All() {
		return err
	}
	return &GapError{Next: s.source.marks[s.encoder.Producer]}
}

func (s *fileSender) send(ctx context.Context, batch block.Batch, _ bool) error {
	if batch.Count == 0 {
		return nil
	}
	if err := s.refresh(); err != nil {
		return err
	}
	if err := s.match(&batch); err != nil || batch.Count == 0 {
		return err
	}
	data := s.encoder.Encode(batch)
	offset, err := s.file.Append(ctx, data)
	if err != nil || s.history == nil {
		return err
	}
	known := s.source.file
	alone, end := offset == known.Size, offset+int64(len(data))
	known.Size, s.learned = end, time.Now()
	if alone { // history need not read the block
		s.source.marks[s.encoder.Producer] = batch.Next()
		s.source.scanner = known.Scan(end, math.MaxInt64, false)
		return nil
	}
	if err := s.match(&batch); err != nil || batch.Count == 0 {
		return err
	}
	return fmt.Errorf("record %d is not at byte %d, where it was appended", batch.First, offset)
}

// refresh extends history to the file's present end, unless that was learned lately.
func (s *fileSender) refresh() error {
	if s.history == nil || time.Since(s.learned) < historyLife {
		return nil
	}
	info, err := s.file.Stat()
	if err == nil {
		s.source.file.Size, s.learned = max(s.source.file.Size, info.Size()), time.Now()
	}
	return err
}

// match removes from a batch the records that history has.
func (s *fileSender) match(batch *block.Batch) error {
	if s.history == nil {
		return nil
	}
	for stored, err := range s.history.All() {
		if err != nil {
			return err
		}
		if !bytes.Equal(stored.Data, batch.Pop()) {
			return fmt.Errorf("%w: record %d of %q differs (sequence number %d); give other input another name",
				ErrConflict, stored.ID.Sequence+1, s.name, stored.ID.Sequence)
		}
		if batch.Count == 0 {
			break
		}
	}
	return nil
}

func (s *fileSender) close(context.Context) { s.file.Close() }
