package chaos

import (
	"cmp"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/gfskit/gfskit/recordio"
)

// A tale is a history that a test makes up, with one reader.
type tale struct {
	history
	unnamed, named *owner
	now            time.Time
	position       int64
	err            error
}

func (t *tale) send(o *owner, f fate) *batch {
	b := t.sending(o, 2, o == t.named, t.now)
	t.ended(b, f)
	return b
}

func (t *tale) readRecord(b *batch, index int64) {
	id := recordio.ID{Producer: recordio.ProducerID{b.owner.stream.name[0]}, Sequence: b.first + uint64(index)}
	t.err = cmp.Or(t.err, t.read(t.position, recordio.Record{Data: b.record(index), ID: id}))
	t.position++
}

func (t *tale) readAll(batches ...*batch) {
	for _, b := range batches {
		t.readRecord(b, 0)
		t.readRecord(b, 1)
	}
}

func (t *tale) miss(records int64, after time.Duration) {
	t.position, t.now = t.position+records, t.now.Add(after)
	t.expired(t.position, t.now)
}

func (t *tale) takeOver(next uint64, checkpoint string) {
	t.named = t.opened(t.named.stream, state{next, checkpoint})
}

func TestTheVerdictOnATopic(t *testing.T) {
	const keep = time.Minute
	for _, c := range []struct {
		name, want string // no complaint, if empty
		tell       func(*tale)
	}{
		{"read once", "", func(t *tale) { t.readAll(t.send(t.unnamed, stored), t.send(t.named, stored)) }},
		{"in doubt, and absent", "", func(t *tale) { t.send(t.unnamed, inDoubt) }},
		{"in doubt, and read", "", func(t *tale) { t.readAll(t.send(t.unnamed, inDoubt)) }},
		{"in doubt, and expired", "", func(t *tale) { t.send(t.unnamed, inDoubt); t.miss(2, keep) }},
		{"expired in time", "", func(t *tale) { t.send(t.unnamed, stored); t.miss(2, keep); t.readAll(t.send(t.unnamed, stored)) }},
		{"stored just before a takeover", "", func(t *tale) { t.readAll(t.send(t.named, refused)); t.takeOver(2, "after batch 0") }},

		{"lost", "is lost", func(t *tale) { t.send(t.unnamed, stored) }},
		{"lost, with a later hole", "is lost", func(t *tale) {
			t.send(t.unnamed, stored)
			t.readAll(t.send(t.unnamed, stored))
			t.miss(2, keep)
		}},
		{"two lost in the room for one", "counts 2 records", func(t *tale) { t.send(t.unnamed, stored); t.send(t.named, stored); t.miss(2, keep) }},
		{"read twice", "two positions", func(t *tale) { b := t.send(t.unnamed, stored); t.readAll(b, b) }},
		{"doubled, and expired unread", "counts 4 records", func(t *tale) { t.readAll(t.send(t.unnamed, stored)); t.miss(2, keep) }},
		{"out of order", "out of order", func(t *tale) { a, b := t.send(t.unnamed, stored), t.send(t.unnamed, stored); t.readAll(b, a) }},
		{"refused, and read", "was refused", func(t *tale) { t.readAll(t.send(t.unnamed, refused)) }},
		{"half a batch", "not whole", func(t *tale) { t.readRecord(t.send(t.unnamed, inDoubt), 0); t.readAll(t.send(t.named, stored)) }},
		{"half a batch, at the end", "not whole", func(t *tale) { t.readRecord(t.send(t.unnamed, inDoubt), 0) }},
		{"read, and expired early", "expired early", func(t *tale) { t.readAll(t.send(t.unnamed, stored)); t.miss(0, keep-1) }},
		{"unread, and expired early", "is lost", func(t *tale) { t.send(t.unnamed, stored); t.miss(2, keep-1) }},
		{"expired with no --keep", "is lost", func(t *tale) { t.keep = 0; t.send(t.unnamed, stored); t.miss(2, keep) }},
		{"a forgotten name", "starts at", func(t *tale) { t.readAll(t.send(t.named, stored)); t.takeOver(0, "") }},
		{"a forgotten checkpoint", "starts at", func(t *tale) { t.readAll(t.send(t.named, stored)); t.takeOver(2, "") }},
		{"stored after a takeover", "was refused", func(t *tale) { t.readAll(t.send(t.named, inDoubt)); t.takeOver(0, "") }},
		{"other bytes", "nobody sent", func(t *tale) { t.send(t.unnamed, stored); t.err = t.read(0, recordio.Record{Data: []byte("0 0 ff")}) }},
		{"another ID", "has the ID", func(t *tale) {
			t.err = t.read(1, recordio.Record{Data: t.send(t.unnamed, stored).record(1)})
		}},
	} {
		told := &tale{history: history{keep: keep}, now: time.Now()}
		told.unnamed, told.named = told.opened(told.newStream("unnamed"), state{}), told.opened(told.newStream("named"), state{})
		c.tell(told)
		err := cmp.Or(told.err, told.verdict(told.position))
		if (err == nil) != (c.want == "") || !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%s: the verdict is %v, want %q", c.name, err, c.want)
		}
	}
}
