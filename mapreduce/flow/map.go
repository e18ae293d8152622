package flow

import "github.com/gfskit/gfskit/mapreduce"

// Filter keeps the records for which keep returns true.
func (c Collection[T]) Filter(keep func(T) bool) Collection[T] {
	s := newStep(c.plan(), "Filter")
	return each(s, c, func(_ *run, next func(T) error) func(T) error {
		return func(record T) error {
			defer s.namePanic()
			if !keep(record) {
				return nil
			}
			return next(record)
		}
	})
}

// Map gives what f makes of each record.
func Map[T, U any](c Collection[T], f func(T) U) Collection[U] {
	s := newStep(c.plan(), "Map")
	return each(s, c, func(_ *run, next func(U) error) func(T) error {
		return func(record T) error {
			defer s.namePanic()
			return next(f(record))
		}
	})
}

// FlatMap gives what f emits for each record, which may be any number. It is also the step for work that
// can fail or needs the task: f is like [mapreduce.Job.Map], and its error can make a bad record.
func FlatMap[T, U any](c Collection[T], f func(t *mapreduce.Task, record T, emit func(U)) error) Collection[U] {
	s := newStep(c.plan(), "FlatMap")
	return each(s, c, func(r *run, next func(U) error) func(T) error {
		out := &emitter[U]{next: next}
		emit := out.emit
		return func(record T) error {
			defer s.namePanic()
			out.err = nil // the last record may have been skipped
			return out.result(s, f(r.task, record, emit))
		}
	})
}

// Union gives the records of all the collections, with any duplicates.
func Union[T any](first Collection[T], others ...Collection[T]) Collection[T] {
	s := newStep(first.plan(), "Union")
	out := newOutlet[T](s)
	first.feed(s, out.open)
	for _, c := range others {
		c.feed(s, out.open)
	}
	return Collection[T]{out}
}

// each adds a step that works a record at a time. In a task, open gets the function that takes its results.
func each[T, U any](s *step, c Collection[T], open func(r *run, next func(U) error) func(T) error) Collection[U] {
	out := newOutlet[U](s)
	c.feed(s, func(r *run) func(T) error { return open(r, out.open(r)) })
	return Collection[U]{out}
}

// An emitter takes records from a user's function, which gets no error back.
type emitter[U any] struct {
	next func(U) error
	err  error // of a later step; nothing is passed on after it
}

func (e *emitter[U]) emit(record U) {
	if e.err == nil {
		e.err = e.next(record)
	}
}

// result takes that of the user's function. A later step's failure comes first, since it may be the cause.
func (e *emitter[U]) result(s *step, err error) error {
	if e.err != nil {
		return e.err
	}
	return s.blame(err)
}
