package spill

import (
	"cmp"
	"io"
)

// A Tee is an Iterator that also writes its records as a run.
type Tee struct {
	Iterator
	run   *writer
	ended bool
	err   error
}

// NewTee returns a Tee of the records that writes to w.
func NewTee(records Iterator, w io.Writer) *Tee { return &Tee{Iterator: records, run: newWriter(w)} }

// Next implements Iterator. The record is in the run before the caller sees it.
func (t *Tee) Next() bool {
	if t.ended || !t.Iterator.Next() {
		t.ended = true
		return false
	}
	t.err = t.run.add(t.Record())
	t.ended = t.err != nil
	return !t.ended
}

// Err implements Iterator.
func (t *Tee) Err() error { return cmp.Or(t.err, t.Iterator.Err()) }

// Finish writes the records that are left, with a call of step for each, and ends the run.
// It returns the run's size before compression.
func (t *Tee) Finish(step func()) (int64, error) {
	for t.Next() {
		step()
	}
	if err := t.Err(); err != nil {
		return 0, err
	}
	err := t.run.finish()
	return t.run.bytes, err
}
