package chaos

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/recordio"
)

// A census is a topic's own counts.
type census struct {
	recordio.TopicInfo
	total int64 // with those that have expired
}

func (t *topic) census(client *gfs.Client) (census, error) {
	info, err := recordio.StatTopic(t.t.Context(), client, t.path)
	if err != nil {
		return census{}, err
	}
	i := slices.IndexFunc(info.Consumers, func(c recordio.ConsumerInfo) bool { return c.Name == idleConsumer })
	if i < 0 || info.Consumers[i].LagRecords != info.Records {
		return census{}, fmt.Errorf("the idle consumer does not lag by all records: %+v", info)
	}
	t.expired(info.Consumers[i].Missed, time.Now())
	return census{*info, info.Consumers[i].Missed + info.Records}, nil
}

// look compares the topic's counts with the producers', while they run.
func (t *topic) look(client *gfs.Client) {
	least, _ := t.bounds()
	now, err := t.census(client)
	if !t.succeeded("stat "+t.path, err) {
		return
	}
	if _, most := t.bounds(); now.total < least || now.total > most {
		t.errorf("%s counts %d records, after %d were acknowledged and %d sent: %+v", t.path, now.total, least, most, now.TopicInfo)
	}
	t.journal.count("counts of topics")
}

// watchExpiry notices sooner than a reader or a count when the oldest segment goes.
func (t *topic) watchExpiry(ctx context.Context) {
	var written time.Time
	for oldest := 0; sleep(ctx, 200*time.Millisecond); {
		segment := fmt.Sprintf("%s/%012d.seg", t.path, oldest)
		info, err := t.client.Stat(ctx, segment)
		if err == nil {
			written = info.ModTime()
		} else if errors.Is(err, fs.ErrNotExist) {
			if age := time.Since(written); age < t.keep {
				t.errorf("%s expired early, %v after it was written to", segment, age)
			}
			oldest, written = oldest+1, time.Time{}
		}
	}
}

// glance reads the last records, by their time or their number.
func (t *topic) glance(client *gfs.Client, random *rand.Rand) {
	since, last := time.Now().Add(-between(random, 0, 2*time.Second)), 1+random.Int64N(200)
	acknowledged := t.storedSince(since)
	found, err := t.collect(client, recordio.ReaderConfig{Since: since})
	if t.succeeded("read "+t.path+" since a time", err) {
		t.checkFound("a reader since "+since.Format("15:04:05.000"), acknowledged, found)
	}

	held, _ := t.bounds()
	found, err = t.collect(client, recordio.ReaderConfig{Last: last})
	if t.keep > 0 {
		held = 0
	}
	if n := int64(len(found)); t.succeeded("read the last of "+t.path, err) && (n > last || n < min(last, held)) {
		t.errorf("the last %d records of %s are %d, after %d were acknowledged", last, t.path, n, held)
	}
}

// collect returns how often a reader yields each record.
func (t *topic) collect(client *gfs.Client, config recordio.ReaderConfig) (map[string]int, error) {
	config.SkipExpired = func(*recordio.ExpiredError) {}
	r, err := recordio.OpenReader(t.t.Context(), client, t.path, config)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	found := map[string]int{}
	for record, err := range r.All() {
		if err != nil {
			return nil, err
		}
		found[string(record.Data)]++
	}
	return found, nil
}

// checkFound wants the first record of each batch once, unless that is old enough to have expired.
func (t *topic) checkFound(who string, acknowledged []*batch, found map[string]int) {
	now := time.Now()
	for _, b := range acknowledged {
		if b.count == 0 || t.keep > 0 && now.Sub(b.sent) >= t.keep {
			continue
		}
		if n := found[string(b.record(0))]; n != 1 {
			t.errorf("in %s, %s found the start of %v %d times", t.path, who, b, n)
			return
		}
	}
}

// readAgain reads and counts what a topic at rest holds.
func (t *topic) readAgain(now census) {
	open := func() *recordio.Reader {
		r, err := recordio.OpenReader(t.t.Context(), t.client, t.path, recordio.ReaderConfig{})
		t.must(err)
		t.t.Cleanup(func() { r.Close() })
		return r
	}
	p, r := t.newPlace("last reader"), open()
	p.position.Store(now.total - now.Records)
	for record, err := range r.All() {
		t.must(err)
		p.note(record)
	}
	p.checkStats(r)
	counted, err := open().Count()
	t.must(err)
	if p.position.Load() != now.total || counted != now.Records {
		t.errorf("%s has %+v, but a reader ends at %d of %d, and Count gives %d", t.path, now.TopicInfo, p.position.Load(), now.total, counted)
	}
}
