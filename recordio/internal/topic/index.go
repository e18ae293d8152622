package topic

import (
	"context"
	"encoding/json"
	"errors"
	"slices"

	"github.com/gfskit/gfskit/internal/block"
)

const (
	// markBytes is how far apart marks are, until there would be more than maxMarks.
	markBytes = 4 << 20
	maxMarks  = 32
)

// Index sums up the start of a segment, so that counting and seeking read
// little. It follows from bytes that never change, so anybody can work out more
// of it, and one that is out of date is only shorter.
type Index struct {
	// Records and Bytes are those of all earlier segments, expired ones too.
	Records int64 `json:"records"`
	Bytes   int64 `json:"bytes"`
	// Named says that some block is a named producer's.
	Named bool   `json:"named,omitempty"`
	Marks []mark `json:"marks,omitempty"`
	End   mark   `json:"end"`
}

// mark describes what the segment holds before a block's end.
type mark struct {
	Offset  int64 `json:"o"`
	Records int64 `json:"n"`
	Latest  int64 `json:"t"` // of their times
}

// past returns the mark after one more block.
func (m mark) past(b *block.Block) mark {
	m.Offset, m.Records = b.End(), m.Records+int64(b.Count)
	if b.Count > 0 {
		m.Latest = max(m.Latest, b.Time)
	}
	return m
}

func (x *Index) add(b *block.Block) {
	x.Named = x.Named || b.Has(block.Named)
	x.End = x.End.past(b)
	if x.End.Offset-x.markOffset(len(x.Marks)-1) < markBytes {
		return
	}
	x.Marks = append(x.Marks, x.End)
	if len(x.Marks) <= maxMarks {
		return
	}
	// The mark that leaves the smallest gap goes.
	gap := func(i int) int64 { return x.markOffset(i+1) - x.markOffset(i-1) }
	least := 0
	for i := range maxMarks {
		if gap(i) < gap(least) {
			least = i
		}
	}
	x.Marks = slices.Delete(x.Marks, least, least+1)
}

func (x *Index) markOffset(i int) int64 {
	if i < 0 {
		return 0
	}
	return x.Marks[i].Offset
}

// following returns the index that the next segment starts with.
func (x *Index) following() Index {
	return Index{Records: x.Records + x.End.Records, Bytes: x.Bytes + x.End.Offset}
}

// StoredIndex returns the index that the segment carries, if it has a usable one.
func (s *Segment) StoredIndex() (x Index, ok bool) {
	if json.Unmarshal([]byte(s.Attributes()[indexAttribute]), &x) != nil || x.End.Offset < 0 || x.End.Offset > s.Size() {
		return Index{}, false
	}
	return x, true
}

// indexed is a segment with an index of all of it.
type indexed struct {
	*Segment
	Index
}

// index completes a segment's index, in memory. One that has none yet starts
// from its predecessor's, so the result has those too, oldest first. known has
// blocks that need not be read.
func (t *Topic) index(ctx context.Context, number int64, known []Written) ([]indexed, error) {
	chain, err := t.backToIndex(ctx, number)
	if err != nil {
		return nil, err
	}
	if t.indexes == nil {
		t.indexes = map[int64]Index{}
	}
	for i := range chain {
		s := &chain[i]
		if i > 0 {
			s.Index = chain[i-1].following()
		}
		if err := s.extend(ctx, known); err != nil {
			return nil, err
		}
		t.indexes[s.Number] = s.Index
	}
	return chain, nil
}

// backToIndex returns the segments up to number, from the last that has an index.
func (t *Topic) backToIndex(ctx context.Context, number int64) (chain []indexed, _ error) {
	for {
		first := t.First
		s, err := t.Segment(ctx, number)
		if errors.Is(err, ErrMissing) && chain != nil {
			break
		} else if err != nil {
			return nil, err
		}
		x, ok := s.StoredIndex()
		if remembered, has := t.indexes[number]; has && remembered.End.Offset >= x.End.Offset {
			x, ok = remembered, true
		}
		if !ok && first != t.First {
			continue // expiry may just have given it one
		}
		chain = append(chain, indexed{s, x})
		if ok || number == t.First {
			break
		}
		number--
	}
	slices.Reverse(chain)
	return chain, nil
}

func (s *indexed) extend(ctx context.Context, known []Written) error {
	s.Marks = slices.Clone(s.Marks)
	readTo := func(end int64) error {
		for b, err := range s.headers(ctx, s.End.Offset, end, passDamage) {
			if err != nil {
				return err
			}
			s.add(&b)
		}
		return nil
	}
	for _, w := range known {
		if w.Segment != s.Number || w.Offset < s.End.Offset || w.End() > s.Size() {
			continue
		}
		if err := readTo(w.Offset); err != nil {
			return err
		}
		s.add(&w.Block)
	}
	if err := readTo(s.Size()); err != nil {
		return err
	}
	s.End.Offset = max(s.End.Offset, s.Size())
	return nil
}

func (t *Topic) indexOne(ctx context.Context, number int64) (indexed, error) {
	chain, err := t.index(ctx, number, nil)
	if err != nil {
		return indexed{}, err
	}
	return chain[len(chain)-1], nil
}

// SaveIndex brings the stored indexes up to the topic's end. Of two that race,
// either may win, so it sets no condition on what is there.
func (t *Topic) SaveIndex(ctx context.Context, known []Written) error {
	chain, err := again(func() ([]indexed, error) { return t.index(ctx, t.Open, known) })
	if err != nil {
		return err
	}
	for batch := range slices.Chunk(chain, 100) {
		tx, changed := t.begin(), false
		for _, s := range batch {
			if value := encode(s.Index); value != s.Attributes()[indexAttribute] {
				tx.SetAttribute(s.Path(), indexAttribute, value)
				changed = true
			}
		}
		if !changed {
			continue
		}
		if err := t.client.Transact(ctx, tx); err != nil {
			return err
		}
	}
	return nil
}
