package gateway

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/recordio"
)

// A cause is a kind of error, by its status, its code for programs, and its name in metrics.
type cause struct {
	status int
	code   string
	kind   fault.Kind
}

var (
	badRequest      = cause{http.StatusBadRequest, "bad_request", fault.Invalid}
	notRecords      = cause{http.StatusBadRequest, "not_records", fault.Invalid}
	manyProducers   = cause{http.StatusBadRequest, "too_many_producers", fault.TooLarge}
	unauthenticated = cause{http.StatusUnauthorized, "unauthenticated", fault.Permission}
	forbidden       = cause{http.StatusForbidden, "forbidden", fault.Permission}
	final           = cause{http.StatusForbidden, "final", fault.Final}
	notFound        = cause{http.StatusNotFound, "not_found", fault.NotExist}
	badMethod       = cause{http.StatusMethodNotAllowed, "bad_method", fault.Invalid}
	tooSlow         = cause{http.StatusRequestTimeout, "too_slow", fault.Invalid}
	gap             = cause{http.StatusConflict, "gap", fault.Condition}
	conflict        = cause{http.StatusConflict, "conflict", fault.Condition}
	moved           = cause{http.StatusConflict, "moved", fault.Condition}
	expired         = cause{http.StatusGone, "expired", fault.NotExist}
	tooLarge        = cause{http.StatusRequestEntityTooLarge, "too_large", fault.TooLarge}
	badEncoding     = cause{http.StatusUnsupportedMediaType, "bad_encoding", fault.Invalid}
	overShare       = cause{http.StatusTooManyRequests, "busy", fault.Unavailable}
	failed          = cause{http.StatusInternalServerError, "failed", fault.Other}
	damaged         = cause{http.StatusInternalServerError, "damaged", fault.Corrupt}
	needsUpgrade    = cause{http.StatusNotImplemented, "needs_upgrade", fault.NeedsUpgrade}
	overloaded      = cause{http.StatusServiceUnavailable, "busy", fault.Unavailable}
	unavailable     = cause{http.StatusServiceUnavailable, "unavailable", fault.Unavailable}
	takenOver       = cause{http.StatusServiceUnavailable, "taken_over", fault.Stale}
	overQuota       = cause{http.StatusInsufficientStorage, "quota", fault.Quota}
	noSpace         = cause{http.StatusInsufficientStorage, "no_space", fault.NoSpace}
)

// known has the cause for each error of the layers below. The first that matches stands.
var known = []struct {
	err   error
	cause cause
}{
	{recordio.ErrConflict, conflict}, {recordio.ErrTakenOver, takenOver}, {recordio.ErrMissing, damaged},
	{recordio.ErrNotRecords, notRecords}, {fault.IsDir, notRecords},
	{gfs.ErrUnknownOutcome, unavailable}, {context.Canceled, unavailable}, {fault.Unavailable, unavailable}, {fault.Stale, unavailable},
	{fault.Final, final}, {fault.Permission, forbidden}, {fault.NotExist, notFound}, {fault.NotDir, notFound},
	{fault.Invalid, badRequest}, {recordio.ErrNotTopic, badRequest}, {fault.TooLarge, tooLarge}, {fault.Quota, overQuota}, {fault.NoSpace, noSpace},
	{fault.Corrupt, damaged}, {fault.NeedsUpgrade, needsUpgrade},
}

// An answerError is an error as the client is told of it.
type answerError struct {
	cause
	message string
	details object
}

func (c cause) errorf(format string, args ...any) *answerError {
	return &answerError{c, fmt.Sprintf(format, args...), object{}}
}

func (e *answerError) with(name string, value any) *answerError {
	e.details[name] = value
	return e
}

func (e *answerError) Error() string { return e.message }
func (e *answerError) Unwrap() error { return e.kind }

func (e *answerError) body() object {
	body := object{"error": e.message, "code": e.code}
	maps.Copy(body, e.details)
	return body
}

func toAnswer(err error) *answerError {
	if answer, ok := errors.AsType[*answerError](err); ok {
		return answer
	}
	if e, ok := errors.AsType[*recordio.GapError](err); ok {
		return gap.errorf("%v", err).with("next", e.Next)
	}
	if e, ok := errors.AsType[*recordio.ExpiredError](err); ok {
		return expired.errorf("%v; add skip_expired=true to go on from the oldest record", err).with("missed", e.Missed)
	}
	if errors.As(err, new(*recordio.DamageError)) {
		return damaged.errorf("%v", err)
	}
	for _, k := range known {
		if errors.Is(err, k.err) {
			return k.cause.errorf("%v", err)
		}
	}
	return failed.errorf("%v", err)
}
