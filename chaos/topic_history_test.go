package chaos

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/gfskit/gfskit/recordio"
)

// A history is what the clients of one topic did and saw. A position is the number of
// records that were ever stored before a record: a reader's is what it has read and missed.
type history struct {
	keep time.Duration // 0 if nothing may expire

	mu                 sync.Mutex
	streams            []*stream
	batches            []*batch
	expiries           []expiry // in the order of both their fields
	sent, acknowledged int64    // records
}

// A stream is the records of one unnamed appender, or of all owners of one name.
type stream struct {
	name   string
	id     recordio.ProducerID // as readers saw it
	owners []*owner
}

// An owner is one appender, with what it was told when it opened.
type owner struct {
	stream  *stream
	start   state
	batches []*batch
}

// A state is what a name holds.
type state struct {
	next       uint64
	checkpoint string
}

// A batch is records that must be stored together or not at all.
type batch struct {
	number     int
	owner      *owner
	first      uint64 // its first sequence number
	count      int64
	checkpoint string // or none
	sent       time.Time
	fate       fate
	position   int64 // of its first record, or unread
}

const unread = -1

type fate int

const (
	refused fate = iota
	stored
	inDoubt
)

// An expiry says that the records before a position were gone by some time.
type expiry struct {
	before int64
	by     time.Time
}

func (b *batch) String() string {
	return fmt.Sprintf("batch %d (%d records from %d of %s, sent at %s)", b.number, b.count, b.first, b.owner.stream.name, b.sent.Format("15:04:05.000"))
}

// record returns a line that names its batch, and is otherwise noise.
func (b *batch) record(index int64) []byte {
	random := rand.New(rand.NewPCG(uint64(b.number), uint64(index)))
	return fmt.Appendf(nil, "%d %d %x", b.number, index, noise(random, 1+random.IntN(400)))
}

func (b *batch) records() (records [][]byte) {
	for index := range b.count {
		records = append(records, b.record(index))
	}
	return records
}

func (h *history) newStream(name string) *stream {
	h.mu.Lock()
	defer h.mu.Unlock()
	s := &stream{name: name}
	h.streams = append(h.streams, s)
	return s
}

// opened must be called in the order in which a stream's appenders opened.
func (h *history) opened(s *stream, start state) *owner {
	h.mu.Lock()
	defer h.mu.Unlock()
	o := &owner{stream: s, start: start}
	s.owners = append(s.owners, o)
	return o
}

// sending notes an owner's next batch. It counts as refused until it has ended otherwise.
func (h *history) sending(o *owner, count int64, checkpoint bool, at time.Time) *batch {
	h.mu.Lock()
	defer h.mu.Unlock()
	b := &batch{number: len(h.batches), owner: o, first: o.start.next, count: count, sent: at, position: unread}
	if n := len(o.batches); n > 0 {
		b.first = o.batches[n-1].first + uint64(o.batches[n-1].count)
	}
	if checkpoint {
		b.checkpoint = fmt.Sprint("after batch ", b.number)
	}
	h.batches, o.batches = append(h.batches, b), append(o.batches, b)
	h.sent += count
	return b
}

func (h *history) ended(b *batch, f fate) {
	h.mu.Lock()
	defer h.mu.Unlock()
	b.fate = f
	if f == stored {
		h.acknowledged += b.count
	}
}

// bounds returns the least and the most records that can have been stored so far.
func (h *history) bounds() (least, most int64) {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.acknowledged, h.sent
}

// storedSince returns the acknowledged batches that were sent after a time.
func (h *history) storedSince(since time.Time) (batches []*batch) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, b := range h.batches {
		if b.fate == stored && b.sent.After(since) {
			batches = append(batches, b)
		}
	}
	return batches
}

// read notes that a reader found a record at a position.
func (h *history) read(position int64, record recordio.Record) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	var number, index int64
	_, err := fmt.Sscan(string(record.Data[:min(len(record.Data), 30)]), &number, &index)
	if err != nil || number < 0 || number >= int64(len(h.batches)) || !bytes.Equal(record.Data, h.batches[number].record(index)) {
		return fmt.Errorf("nobody sent the record at %d, %.40q", position, record.Data)
	}
	b := h.batches[number]
	s := b.owner.stream
	if s.id == (recordio.ProducerID{}) {
		s.id = record.ID.Producer
	}
	if want := (recordio.ID{Producer: s.id, Sequence: b.first + uint64(index)}); record.ID != want {
		return fmt.Errorf("record %d of %v has the ID %v, not %v", index, b, record.ID, want)
	}
	if position < index || b.position != unread && b.position != position-index {
		return fmt.Errorf("record %d of %v is at two positions, %d and %d", index, b, b.position+index, position)
	}
	b.position = position - index
	return nil
}

// expired notes that the records before a position were found to be gone.
func (h *history) expired(before int64, by time.Time) {
	h.mu.Lock()
	defer h.mu.Unlock()
	last := expiry{}
	if len(h.expiries) > 0 {
		last = h.expiries[len(h.expiries)-1]
	}
	if before > last.before {
		h.expiries = append(h.expiries, expiry{before, by})
	}
}
