package rpc

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/gfskit/gfskit/internal/fault"
)

const (
	minBackoff = 2 * time.Millisecond
	maxBackoff = 500 * time.Millisecond
)

// Backoff paces the retries of one operation, and ends them once it has made
// no progress for Timeout.
type Backoff struct {
	Timeout time.Duration

	failingSince time.Time
	delay        time.Duration
}

// Progress restarts the timeout.
func (b *Backoff) Progress() { b.failingSince, b.delay = time.Time{}, 0 }

func (b *Backoff) failing() bool { return !b.failingSince.IsZero() }

// Wait sleeps before the next attempt, or returns the error to give up with.
// The first retry is immediate: it usually only needs fresh metadata.
func (b *Backoff) Wait(ctx context.Context, cause error) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if !b.failing() {
		b.failingSince = time.Now()
		return nil
	}
	left := b.Timeout - time.Since(b.failingSince)
	if left <= 0 {
		return GiveUp(b.Timeout, cause)
	}
	b.delay = min(max(2*b.delay, minBackoff), maxBackoff)
	Sleep(ctx, min(left, b.delay/2+rand.N(b.delay/2)))
	return ctx.Err()
}

// gaveUpError is a transient error that has had its retries.
type gaveUpError struct{ error }

func (e gaveUpError) Unwrap() error { return e.error }

// GiveUp returns the error for an operation that kept failing with cause.
func GiveUp(after time.Duration, cause error) error {
	if fault.KindOf(cause) == fault.Stale {
		cause = fault.Errorf(fault.Unavailable, "%v", cause)
	}
	if after == 0 {
		return gaveUpError{cause}
	}
	return gaveUpError{fmt.Errorf("%w; gave up after %v", cause, after)}
}

// Retry calls try until its error is not transient, or until timeout.
func Retry(ctx context.Context, timeout time.Duration, try func() error) error {
	backoff := Backoff{Timeout: timeout}
	for {
		err := try()
		if !Retryable(err) {
			return err
		}
		if err := backoff.Wait(ctx, err); err != nil {
			return err
		}
	}
}

// Retryable reports whether err is transient and no inner loop has given up on it.
func Retryable(err error) bool {
	_, gaveUp := errors.AsType[gaveUpError](err)
	return fault.Transient(err) && !gaveUp
}

// Sleep reports whether ctx has outlasted d.
func Sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}
