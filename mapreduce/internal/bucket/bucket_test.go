package bucket

import (
	"bytes"
	"cmp"
	"math/rand/v2"
	"testing"
)

func TestPairsSortByTheirPartsAndComeApart(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	some := func() []byte {
		b := make([]byte, random.IntN(5))
		for i := range b {
			b[i] = byte(random.IntN(3))
		}
		return b
	}
	for range 20_000 {
		n, key, value := random.IntN(2), some(), some()
		pair := AppendPair(nil, n, key, value)
		head, gotValue := CutPair(pair)
		if gotKey := AppendPairKey(nil, head); !bytes.Equal(gotKey, key) || !bytes.Equal(gotValue, value) {
			t.Fatalf("%x and %x came back as %x and %x", key, value, gotKey, gotValue)
		}
		start := pair[:prefixSize+random.IntN(len(pair)-prefixSize+1)]
		want := head
		if len(start) < len(head)+len(endOfKey) {
			want = start
		}
		if got, _ := CutPair(start); !bytes.Equal(got, want) {
			t.Fatalf("the head of %x, the start of %x, is %x", start, pair, got)
		}
		m, otherKey, otherValue := random.IntN(2), some(), some()
		other := AppendPair(nil, m, otherKey, otherValue)
		if bytes.Compare(pair, other) != cmp.Or(cmp.Compare(n, m), bytes.Compare(key, otherKey), bytes.Compare(value, otherValue)) {
			t.Fatalf("%x and %x are in the wrong order", pair, other)
		}
	}
}
