package flow_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/flow"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

// inflate makes n wide records of each line.
func inflate(c lines, n int) lines {
	return flow.FlatMap(c, func(_ *mapreduce.Task, s string, emit func(string)) error {
		for i := range n {
			emit(fmt.Sprintf("%s%0999d", s, i))
		}
		return nil
	})
}

func initial(s string) byte { return s[0] }

func TestEachLeftRecordMeetsAllRightOnesOnDisk(t *testing.T) {
	t.Parallel()
	got, err := mrtest.Run(t.Context(), flow.New("", func(p *flow.Plan) {
		right := readOther(p)
		// The first key fills the file further than the second, and the third needs none.
		many := flow.Union(inflate(right.Filter(func(s string) bool { return s != "c" }), 1500), right)
		pairs := flow.LeftJoin(read(p), many, initial, initial, func(l string, r *string) string {
			if r == nil {
				return l + " alone"
			}
			return l + " " + (*r)[:1]
		})
		write(count(pairs))
	}), mrtest.Options{
		Inputs: mrtest.Files{"left": "a1\na2\nb1\nc1\nd1\n"}, Joins: map[string]mrtest.Files{"other": {"right": "a\na\nb\nc\n"}}, TaskMemory: 32 << 20,
	})
	if err != nil || got.Output != "a1 a=3002\na2 a=3002\nb1 b=1501\nc1 c=1\nd1 alone=1\n" || got.Report.Counters["join_spilled_bytes"] < 3<<20 {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestWhatAStageBroadcastsIsBounded(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		sizes []int // in records of a kilobyte
		fits  bool
	}{{[]int{7900}, true}, {[]int{8500}, false}, {[]int{4500, 4500}, false}} {
		_, err := mrtest.Run(t.Context(), flow.New("", func(p *flow.Plan) {
			left, right := read(p), readOther(p)
			for _, size := range c.sizes {
				left = flow.BroadcastJoin(left, inflate(right, size), initial, initial, concat)
			}
			write(left)
		}), mrtest.Options{Inputs: mrtest.Files{"left": "a"}, Joins: map[string]mrtest.Files{"other": {"right": "b"}}, TaskMemory: 32 << 20})
		if !c.fits {
			expectError(t, err, "BroadcastJoin@: what is broadcast takes more than the 8")
		} else if err != nil {
			t.Error(err)
		}
	}
}

func TestAKeyWithANilFieldMatchesNothing(t *testing.T) {
	t.Parallel()
	type key struct {
		At   time.Time // whose zone is a nil pointer
		Name *struct{ First *string }
	}
	keyOf := func(s string) (k key) {
		k.Name = new(struct{ First *string })
		if s != "nil" {
			k.Name.First = &s
		}
		return k
	}
	got, err := run(t, func(p *flow.Plan) {
		c := read(p)
		write(flow.Union(flow.Join(c, c, keyOf, keyOf, concat), flow.BroadcastJoin(c, c, keyOf, keyOf, concat)))
	}, "a\nnil\n")
	if err != nil || got.Output != "aa\naa\n" {
		t.Errorf("got %+v, %v", got, err)
	}
}
