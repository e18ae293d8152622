package gateway

import (
	"context"
	"errors"
	"net/http"
	"strconv"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/recordio"
	"github.com/gfskit/gfskit/recordio/gateway/internal/acting"
)

const (
	defaultLimit = 10_000
	// pageBytes ends a page, after the record that passes it.
	pageBytes = 4 * bytesize.MiB
	maxWait   = 5 * time.Minute
)

// A page is held whole before it is sent, because its cursor goes in a header.
type page struct {
	form  form
	limit int64

	text    []byte
	records int64
	missed  int64 // records that expired unread, and were skipped
	ended   bool  // no more can come
}

// read answers with the records after a place. It waits only while it has nothing to say.
func (p *protocol) read(r *request) error {
	cfg, wait := r.start(), min(r.duration("wait"), maxWait)
	out := &page{form: r.form(), limit: r.number("limit", 1, defaultLimit)}
	cfg.Until = r.moment("until")
	if r.flag("skip_expired") {
		cfg.SkipExpired = func(e *recordio.ExpiredError) { out.missed += e.Missed }
	}
	if r.err != nil {
		return r.err
	}
	slot, memory := p.limits.gets.claim(r.caller.GetUser()), p.limits.memory.claim(r.caller.GetUser())
	defer slot.release()
	defer memory.release()
	if err := slot.grow(1); err != nil {
		return err
	}
	r.allow(time.Time{}) // the wait has its own end, and the cluster's client its own timeout
	place, err := p.await(r, cfg, wait, out, memory)
	if err != nil {
		return err
	}
	if err := r.setCursor(place); err != nil {
		return err
	}
	header := r.response.Header()
	if out.missed > 0 {
		header.Set("Gfs-Missed", strconv.FormatInt(out.missed, 10))
	}
	if out.ended {
		header.Set("Gfs-End", "true")
	}
	return r.send(http.StatusOK, out.form.contentType(), out.text)
}

// await fills a page, and returns the place after it.
func (p *protocol) await(r *request, cfg recordio.ReaderConfig, wait time.Duration, out *page, memory *claim) (recordio.Cursor, error) {
	ctx := r.http.Context()
	patience, cancel := context.WithTimeout(p.gateway.Closing(), wait)
	defer cancel()
	f := &follower{session: p.cluster.As(ctx, r.caller), path: r.path, cfg: cfg}
	defer f.close()
	for {
		err := p.limits.inTurn(ctx, func() error { return f.fill(out, memory) })
		if err != nil || out.records > 0 || out.missed > 0 || patience.Err() != nil {
			return f.place, err
		}
		err = f.wait(patience)
		out.ended = errors.Is(err, gfs.ErrFinal)
		if err != nil && (out.ended || patience.Err() != nil) {
			return f.place, nil
		} else if err != nil {
			return f.place, err
		}
	}
}

// fill leaves an error for the next request to meet, if there are records before it.
func (p *page) fill(reader *acting.Reader, memory *claim) error {
	for record, err := range reader.All() {
		if err != nil && p.records == 0 {
			return err
		} else if err != nil {
			break
		}
		p.text = append(p.form.encode(p.text, record), '\n')
		p.records++
		if p.records == p.limit || len(p.text) >= pageBytes {
			break
		}
	}
	return memory.grow(cap(p.text))
}
