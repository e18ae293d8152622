package checkpoint

import (
	"fmt"
	"strings"
	"testing"

	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// inputs reads words such as a1: a letter for the name, and a digit for the identity.
func inputs(words string) (list []*pb.ReadInput) {
	for word := range strings.FieldsSeq(words) {
		list = append(list, &pb.ReadInput{Name: uint64(word[0]), Identity: uint64(word[1])})
	}
	return list
}

func spell(list []*pb.ReadInput) string {
	var words []string
	for _, in := range list {
		word := "new"
		if in != nil {
			word = fmt.Sprintf("%c%c", in.Name, in.Identity)
		}
		words = append(words, word)
	}
	return strings.Join(words, " ")
}

func TestEachInputThatWasReadAnswersForOne(t *testing.T) {
	for _, test := range []struct{ what, read, present, earlier, gone string }{
		{"a new file", "a1", "a1 b2", "a1 new", ""},
		{"a removed file", "a1 b2", "b2", "b2", "a1"},
		{"a moved file", "a1", "b1", "a1", ""},
		{"a replaced file", "a1", "a2", "a1", ""},
		{"a rotated log", "a1", "a2 b1", "new a1", ""},
		{"a snapshot beside its original", "b1", "a1 b1", "new b1", ""},
		{"a file that is named twice", "a1 a1", "a1 a1 a1", "a1 a1 new", ""},
		{"two files that swap names", "a1 b2", "a2 b1", "b2 a1", ""},
	} {
		got := pair(inputs(test.read), inputs(test.present))
		if spell(got.earlier) != test.earlier || spell(got.gone) != test.gone {
			t.Errorf("%s: the pairs are %q and the rest %q, want %q and %q", test.what, spell(got.earlier), spell(got.gone), test.earlier, test.gone)
		}
	}
}

func TestWhatIsLeftOfAMergedPart(t *testing.T) {
	extent := func(offset, length int64) *pb.Extent { return &pb.Extent{Offset: offset, Length: length} }
	for want, done := range map[string][]*pb.Extent{
		"2+8 ":         nil,
		"":             {extent(6, 4), extent(2, 4)},
		"2+1 4+1 9+1 ": {extent(5, 4), extent(3, 1), extent(6, 1)},
		"8+2 ":         {extent(2, 6), extent(2, 1), extent(11, 5)},
	} {
		got := ""
		for _, rest := range without(2, 10, done) {
			got += fmt.Sprintf("%d+%d ", rest.Offset, rest.Length)
		}
		if got != want {
			t.Errorf("what is left is %q, want %q", got, want)
		}
	}
}

func TestEachAbsenteeIsClaimedOnce(t *testing.T) {
	gone := newAbsentees([]*pb.ReadInput{{Identity: 1}, {Identity: 9, Sources: []uint64{1, 2, 3}}, {Identity: 8, Sources: []uint64{4}}})
	for i, test := range []struct {
		identity uint64
		read     bool
	}{{1, true}, {2, true}, {1, true}, {1, false}, {2, false}, {5, false}, {9, false}} {
		if got := gone.claim(test.identity) != nil; got != test.read {
			t.Errorf("claim %d, of %d, gives %v", i, test.identity, got)
		}
	}
	if rest := gone.rest(); len(rest) != 2 || len(rest[0].Sources) != 1 || rest[1].Identity != 3 {
		t.Errorf("the rest is %v", rest)
	}
}
