package recordio

import (
	"bytes"
	"context"
	"fmt"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/recordio/internal/block"
)

// historyLife is how long a named producer appends without asking whether the
// file has grown. Acknowledgements never rest on it: it spares the file the
// blocks of an appender that was idle while another of its name wrote.
const historyLife = time.Second

// sender puts one producer's batches in a file.
type sender struct {
	file    *gfs.File
	encoder block.Encoder

	// For a named producer: readers take the first copy of each record, so a
	// batch counts as stored only once history has shown that copy to be equal.
	name    string
	history *Reader   // yields this producer's records alone
	learned time.Time // when a send last learned where the file ends
}

// openSender also returns the sequence number to start at.
func openSender(ctx context.Context, client *gfs.Client, path string, cfg AppenderConfig) (_ *sender, first uint64, err error) {
	if cfg.Resume && cfg.Producer == "" {
		return nil, 0, fault.Errorf(fault.Invalid, "only a named producer can resume")
	}
	file, err := client.OpenOrCreate(ctx, path)
	if err != nil {
		return nil, 0, err
	}
	defer func() {
		if err != nil {
			file.Close()
		}
	}()
	info, err := file.Stat()
	if err != nil {
		return nil, 0, err
	}
	if err := checkStart(file, info.Size()); err != nil {
		return nil, 0, err
	}
	s := &sender{file: file, name: cfg.Producer, encoder: block.Encoder{Producer: randomProducer(), Compress: !cfg.Uncompressed}}
	if s.name == "" {
		return s, 0, nil
	}
	producer := namedProducer(s.name, info.(*gfs.FileInfo).CreationID())
	s.encoder.Producer = producer
	s.history = newFileReader(file, path, info.Size(), ReaderConfig{})
	s.history.only = &producer
	if cfg.Resume {
		err = s.history.skim()
	}
	return s, s.history.marks[producer], err
}

func (s *sender) send(ctx context.Context, batch block.Batch) error {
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
	end := offset + int64(len(data))
	s.learned = time.Now()
	if offset == s.history.file.size { // nobody else has written
		s.history.jump(end, s.encoder.Producer, following(batch, nil).First)
		return nil
	}
	s.history.file.size = end
	if err := s.match(&batch); err != nil || batch.Count == 0 {
		return err
	}
	return fmt.Errorf("record %d is not at byte %d, where it was appended", batch.First, offset)
}

// refresh extends history to the file's present end, unless that was learned lately.
func (s *sender) refresh() error {
	if s.history == nil || time.Since(s.learned) < historyLife {
		return nil
	}
	info, err := s.file.Stat()
	if err == nil {
		s.history.file.size, s.learned = max(s.history.file.size, info.Size()), time.Now()
	}
	return err
}

// match removes from a batch the records that history has.
func (s *sender) match(batch *block.Batch) error {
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
