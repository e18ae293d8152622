package expr

import (
	"unsafe"

	"github.com/gfskit/gfskit/internal/format/value"
)

// A State is what the [Aggregates] keep of the rows of one group. It shares no memory with those.
type State []accumulator

type accumulator struct {
	count   int64       // of the values that are not null
	extreme value.Value // for min and max
	sum     value.Sum   // for sum and mean
}

// NewState returns that of a group with no rows.
func (a *Aggregates) NewState() State { return make(State, len(a.calls)) }

// Reset forgets all rows.
func (s State) Reset() {
	for i := range s {
		s[i].count, s[i].extreme = 0, value.Value{}
		s[i].sum.Reset()
	}
}

// Size is roughly the memory that the state takes, in bytes.
func (s State) Size() int {
	size := len(s) * int(unsafe.Sizeof(accumulator{}))
	for i := range s {
		size += s[i].sum.Size()
		if s[i].extreme.Kind() >= value.Text {
			size += value.Row{s[i].extreme}.Size()
		}
	}
	return size
}

// offer keeps v if it is the new min or max.
func (a *accumulator) offer(v value.Value, name string) {
	order := value.Compare(v, a.extreme)
	if !a.extreme.IsNull() && (order == 0 || (order < 0) != (name == "min")) {
		return
	}
	if v.Kind() != value.Text && v.Kind() != value.Bytes && v.Kind() != value.JSON {
		v = v.Spelled("") // the result has none, and it would have to be copied
	}
	a.extreme = v.Clone()
}
