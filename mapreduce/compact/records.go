package compact

import (
	"io"
	"maps"

	"github.com/gfskit/gfskit/mapreduce/internal/task"
	"github.com/gfskit/gfskit/recordio"
)

// maxProducers is well within what a job can survey.
const maxProducers = 100_000

func checkRecordFile(part *partFile) error {
	if recordio.DetectSegment(part.Lead) {
		return unfit("it is a segment of a topic")
	}
	return nil
}

// A recordContent copies blocks as they are, so that records keep their IDs. A reader drops a record
// whose ID it has had in that file. So a part's duplicates stay duplicates, and two parts cannot share a producer.
type recordContent struct{ producers map[recordio.ProducerID]bool }

func newRecordContent() recordContent { return recordContent{map[recordio.ProducerID]bool{}} }

func (recordContent) header() []byte { return nil }

// check reads all records, since damage in one part would stop a reader of the others.
func (c recordContent) check(part *partFile) error {
	stream, err := part.Open()
	if err != nil {
		return err
	}
	defer stream.Close()
	own := map[recordio.ProducerID]bool{}
	for record, err := range recordio.NewReader(stream, recordio.ReaderConfig{}).All() {
		if err != nil {
			return task.Unreadable(err)
		}
		own[record.ID.Producer] = true
		switch {
		case c.producers[record.ID.Producer]:
			return unfit("an earlier part has records of the same producer, so in one file some would be taken for duplicates")
		case len(own)+len(c.producers) > maxProducers:
			return unfit("a merged part would have more than the limit of %d producers", maxProducers)
		}
	}
	maps.Copy(c.producers, own)
	return nil
}

func (recordContent) copy(to io.Writer, part *partFile) error {
	stream, err := part.Open()
	if err != nil {
		return err
	}
	defer stream.Close()
	_, err = io.Copy(to, stream)
	return err
}
