package gateway

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/recordio"
	"github.com/gfskit/gfskit/recordio/gateway/internal/acting"
)

// produce stores a body's records as one batch, and only once it has all of them.
func (p *protocol) produce(r *request) error {
	producer, sequence, in := r.name("producer"), r.number("sequence", 0, -1), r.form()
	if r.err != nil {
		return r.err
	}
	if producer == "" && sequence >= 0 {
		return badRequest.errorf("sequence needs a producer")
	}
	slot, memory := p.limits.posts.claim(r.caller.GetUser()), p.limits.memory.claim(r.caller.GetUser())
	defer slot.release()
	defer memory.release()
	if err := slot.grow(1); err != nil {
		return err
	}
	records, size, err := p.receive(r, in, memory)
	if err != nil {
		return err
	}
	// The work outlives a client that hangs up, so that a name is given back and a shared appender goes on.
	session := p.cluster.As(p.gateway.Life(), r.caller)
	r.allow(time.Time{}) // the cluster's client has its own timeout
	answer := object{"records": len(records)}
	switch {
	case producer == "":
		err = p.appendUnnamed(r, session, records, size)
	case sequence >= 0:
		err = p.names.append(r, session, recordio.AppenderConfig{Producer: producer, Start: uint64(sequence), Brief: true}, records, size)
	case len(records) == 0:
		answer["limit"] = p.limits.batchBytes
		answer["next"], err = nextSequence(session, r.path, producer)
	default:
		err = badRequest.errorf("a producer's records need sequence, the number of the first; a POST with no body returns the next number")
	}
	if err != nil {
		return err
	}
	return r.sendJSON(http.StatusOK, answer)
}

// receive also returns the size of the body.
func (p *protocol) receive(r *request, in form, memory *claim) (records [][]byte, size int, _ error) {
	limit := p.limits.batchBytes
	body, err := r.readBody(in.bodyLimit(limit), p.limits.bodyTimeout, memory)
	if err == nil {
		records, err = parseBody(body, in, limit, memory)
	}
	if err == nil {
		err = memory.grow(2 * min(len(body), limit)) // for the appender's batch and its block
	}
	if errors.Is(err, errOverLimit) {
		err = tooLarge.errorf("the body is too large: its records, with %d bytes added for each, may have %d bytes, and it may have %d when decompressed",
			recordOverhead, limit, in.bodyLimit(limit)).with("limit", limit)
	}
	return records, len(body), err
}

func (p *protocol) appendUnnamed(r *request, session acting.Session, records [][]byte, size int) error {
	shared, err := p.appenders.acquire(session, r.caller, r.path)
	if err != nil {
		return err
	}
	err = appendBatch(r, session, shared, records)
	p.appenders.release(shared, err == nil && size <= maxKeptBatch)
	return err
}

// appendBatch notes whether a failure may have left the records in the cluster.
func appendBatch(r *request, session acting.Session, appender appender, records [][]byte) error {
	if len(records) == 0 {
		return nil
	}
	err := appender.AppendBatch(records)
	if err == nil {
		return nil
	}
	r.inDoubt = errors.Is(err, gfs.ErrUnknownOutcome) || errors.Is(err, context.Canceled)
	if !r.inDoubt {
		// A topic's appender says when it is in doubt. A plain file's retries blindly, and cannot know.
		info, err := session.Stat(r.path)
		r.inDoubt = err != nil || !recordio.IsTopic(info)
	}
	return err
}
