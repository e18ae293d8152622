package flow

import (
	"fmt"
	"iter"
	"reflect"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/internal/codec"
)

// A shuffle is a step that brings the records of each key together. It ends one stage and starts the next.
type shuffle struct {
	// chain returns the job that does the shuffle after a stage, as the input of the next.
	chain func(before stage) mapreduce.Input[call]
	start func(*run)

	combines bool // so it can be the state of cumulative runs
	// state says what such a state depends on, beyond the types that the runner sees.
	state string
	// perRun is for incremental runs, in which the step sees only the new records.
	perRun perRun
}

type perRun int

const (
	fine       perRun = iota // the results of the runs can be added up
	surprising               // the result is right for each run, but not for all
	wrong
)

// A shuffler has the types of a shuffle: it sends keys and values, and gives records of type U.
type shuffler[K, V, U any] struct {
	*shuffle
	out *outlet[U]
	// emit sends a pair. It encodes it at once, unless the shuffle combines values that hold no pointers.
	emit func(K, V)
}

// A reducer is called for each key, and passes its results to next.
type reducer[K, V, U any] func(t *mapreduce.Task, key K, values iter.Seq[V], next func(U) error) error

// newShuffler completes a job that says only how to sort, combine and partition.
func newShuffler[K, V, U any](s *step, job mapreduce.Job[call, K, V, call], reduce reducer[K, V, U]) *shuffler[K, V, U] {
	sh := &shuffler[K, V, U]{shuffle: &shuffle{combines: job.Combine != nil}, out: newOutlet[U](s)}
	s.shuffle = sh.shuffle

	var next func(U) error
	sh.start = func(r *run) { next = sh.out.open(r) }
	job.Map = func(_ *mapreduce.Task, push call, _ func(K, V)) error { return push() }
	job.Reduce = func(t *mapreduce.Task, key K, values iter.Seq[V], _ func(call)) error {
		defer s.namePanic()
		return reduce(t, key, values, next)
	}
	sh.chain = func(before stage) mapreduce.Input[call] {
		job.Input, job.StateVersion = before.input, s.plan.StateVersion
		job.MapSetup = func(t *mapreduce.Task, emit func(K, V)) error {
			sh.emit = emit
			return before.start(t)
		}
		return mapreduce.ResultOf(&job)
	}
	return sh
}

// send feeds a collection to a step that ends a stage. route passes a record to the runner, which keeps any failure.
func send[T any](c Collection[T], to *step, route func(T)) {
	c.feed(to, func(*run) func(T) error {
		return func(record T) error {
			defer to.namePanic()
			route(record)
			return nil
		}
	})
}

// onePartition is a Limit that has no other effect, since reducers pass their results on themselves.
const onePartition = 1

// An encoder has a codec and its scratch space.
type encoder[T any] struct {
	*codec.Codec[T]
	scratch []byte
}

// newEncoder is for keys and orders, where equal values must have equal bytes.
func newEncoder[T any](s *step, role string) *encoder[T] {
	return checkedEncoder(s, role, codec.New[T])
}

// newRecordEncoder is for records, which must come back as they were, wherever a plan happens to encode them.
func newRecordEncoder[T any](s *step, role string) *encoder[T] {
	return checkedEncoder(s, role, codec.NewExact[T])
}

// checkedEncoder refuses the plan if T has no encoding. role says what T is to the step.
func checkedEncoder[T any](s *step, role string, newCodec func() (*codec.Codec[T], error)) *encoder[T] {
	c, err := newCodec()
	if err != nil {
		s.refuse(fmt.Errorf("its %s, of type %v, cannot be encoded: %w", role, reflect.TypeFor[T](), err))
	}
	return &encoder[T]{Codec: c}
}

// pass decodes a record for the next steps.
func (e *encoder[T]) pass(encoded []byte, next func(T) error) error {
	record, err := e.Decode(encoded)
	if err != nil {
		return err
	}
	return next(record)
}

// encode returns bytes that are valid until the next call.
func (e *encoder[T]) encode(v T, prefix ...byte) []byte {
	e.scratch = e.Append(append(e.scratch[:0], prefix...), v)
	return e.scratch
}

// needs is for a type that the runner encodes itself. It would refuse it too, but without the step's name.
func needs[T any](s *step, role string) { newEncoder[T](s, role) }
