package recordio

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"time"

	"github.com/gfskit/gfskit/internal/block"
	"github.com/gfskit/gfskit/internal/fault"
)

// Record is what a [Reader] yields.
type Record struct {
	// Data is valid until the reader goes on. Clone it to keep it.
	Data []byte
	ID   ID
	// Offset is where the record's block starts in its file, which in a topic is a segment.
	Offset int64
	// Time is when the producer sent the block. In a record file it is zero, unless the block has zstd.
	Time time.Time
}

// ID is a record's identity. Every copy of the record has the same one.
type ID struct {
	Producer ProducerID
	// Sequence counts the producer's records, from 0.
	Sequence uint64
}

// String returns "PRODUCER:SEQUENCE".
func (id ID) String() string { return fmt.Sprintf("%v:%d", id.Producer, id.Sequence) }

// ProducerID names one sequence of records.
type ProducerID [16]byte

// String returns 32 hex digits.
func (p ProducerID) String() string { return hex.EncodeToString(p[:]) }

func randomProducer() (p ProducerID) {
	rand.Read(p[:])
	return p
}

// namedProducer depends on the file or topic, so that the same name in tomorrow's file is another producer.
func namedProducer(name string, seed uint64) ProducerID {
	sum := sha256.Sum256(append(binary.BigEndian.AppendUint64(nil, seed), name...))
	return ProducerID(sum[:16])
}

// Detect reports whether a file that starts with head holds records. Give it
// 128 bytes past any leading zeros, or the whole file if that is shorter.
func Detect(head []byte) bool { return block.Detect(head) }

// DetectSegment is Detect for a topic's segment. That holds no duplicates, so its splits need no survey.
func DetectSegment(head []byte) bool { return block.DetectTopic(head) }

func checkSize(record []byte, limit int) error {
	if len(record) > limit {
		return fault.Errorf(fault.TooLarge, "a record of %d bytes is over the limit of %d bytes", len(record), limit)
	}
	return nil
}
