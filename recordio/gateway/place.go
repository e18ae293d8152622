package gateway

import (
	"encoding/base64"
	"errors"
	"net/http"
	"time"

	"github.com/gfskit/gfskit/recordio"
)

const (
	cursorHeader = "Gfs-Cursor"
	// maxProducers keeps a plain file's cursor short enough to come back in a URL.
	// Such a cursor has 32 bytes, and 24 for each producer. A topic's does not grow.
	maxProducers   = 350
	maxCursorBytes = 32 + 24*maxProducers
)

// start says where a request reads from. A cursor outranks the rest, so that a loop can keep its URL.
func (p *params) start() recordio.ReaderConfig {
	since, last := p.moment("since"), p.number("last", 0, -1)
	if p.values.Has("since") && p.values.Has("last") && p.err == nil {
		p.err = badRequest.errorf("give since or last, not both")
	}
	if !p.resumes() {
		return recordio.ReaderConfig{Since: since, Last: max(last, 0), FromEnd: last == 0}
	}
	return recordio.ReaderConfig{After: p.cursor("after")}
}

func (p *params) cursor(name string) (place recordio.Cursor) {
	data, err := base64.RawURLEncoding.DecodeString(p.values.Get(name))
	if err != nil {
		err = errors.New("it is not a cursor")
	} else {
		err = place.UnmarshalBinary(data)
	}
	if err != nil && p.err == nil {
		p.err = badRequest.errorf("%s takes the value of the header %s: %v", name, cursorHeader, err)
	}
	return place
}

// resumes is false for an empty cursor, with which a loop can begin.
func (p *params) resumes() bool { return p.values.Get("after") != "" }

// from returns the place that a commit expects to find, or nil if any will do.
func (p *params) from() *recordio.Cursor {
	if !p.values.Has("from") {
		return nil
	}
	if !p.resumes() {
		p.invalid("from", "effect only with after, the place to store")
	}
	place := p.cursor("from")
	return &place
}

func (r *request) setCursor(place recordio.Cursor) error {
	data, err := place.MarshalBinary()
	if err != nil {
		return err
	}
	if len(data) > maxCursorBytes {
		return manyProducers.errorf("%s has more than %d producers, so its cursor does not fit in a URL; make a topic of it with 'gfs topic create --from'", r.path, maxProducers)
	}
	r.response.Header().Set(cursorHeader, base64.RawURLEncoding.EncodeToString(data))
	return nil
}

// keepPlace is a named consumer's two steps: it learns its place, and later stores a new one.
// Reading moves no place, so a page that is lost on its way is read again.
func (p *protocol) keepPlace(r *request) error {
	name, cfg, from := r.name("consumer"), r.start(), r.from()
	if name == "" {
		r.invalid("consumer", "a name; to append records, use POST")
	}
	if r.err != nil {
		return r.err
	}
	if r.unread {
		return badRequest.errorf("a PUT has no body; to append records, use POST")
	}
	slot := p.limits.gets.claim(r.caller.GetUser())
	defer slot.release()
	if err := slot.grow(1); err != nil {
		return err
	}
	r.allow(time.Time{})
	ctx, place := r.http.Context(), cfg.After
	err := p.limits.inTurn(ctx, func() (err error) {
		session := p.cluster.As(ctx, r.caller)
		switch {
		case from != nil:
			return session.MoveConsumer(r.path, name, *from, place)
		case r.resumes():
			return session.ResetConsumer(r.path, name, place)
		}
		place, err = session.ConsumerPlace(r.path, name, cfg)
		return err
	})
	if errors.Is(err, recordio.ErrTakenOver) { // unlike a producer, a consumer gains nothing by trying again
		return moved.errorf("%v", err)
	}
	if err == nil {
		err = r.setCursor(place)
	}
	if err != nil {
		return err
	}
	return r.sendJSON(http.StatusOK, object{"cursor": r.response.Header().Get(cursorHeader)})
}
