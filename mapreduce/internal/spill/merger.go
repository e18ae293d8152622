package spill

import (
	"bytes"
	"math"
	"math/bits"
)

// A Merger is an Iterator over several spans. Records with equal keys come in
// the order of their spans, so the result depends on nothing but the input.
//
// It is a tournament: reader i is the leaf len(readers)+i of a binary tree, and each
// node above keeps the loser of its match. A record costs one match on each level.
type Merger struct {
	readers []*spanReader
	heads   []head // of each reader
	losers  []int
	winner  int
	started bool
	err     error
}

// A head settles most matches without a visit to the key: it is the digits of its
// first 14 bytes, or the greatest number once the reader has ended.
type head struct{ first, second uint64 }

var ended = head{math.MaxUint64, math.MaxUint64}

func openMerger(spans []Span) (*Merger, error) {
	m := &Merger{heads: make([]head, len(spans)), losers: make([]int, len(spans))}
	for i, span := range spans {
		r, err := openSpan(span)
		if err == nil {
			m.readers = append(m.readers, r)
			err = m.advance(i)
		}
		if err != nil {
			m.Close()
			return nil, err
		}
	}
	if len(spans) > 0 {
		m.winner = m.play(1)
	}
	return m, nil
}

// play holds the first matches beneath a node, and returns their winner.
func (m *Merger) play(node int) int {
	if node >= len(m.readers) {
		return node - len(m.readers)
	}
	winner, loser := m.play(2*node), m.play(2*node+1)
	if m.beats(loser, winner) == 1 {
		winner, loser = loser, winner
	}
	m.losers[node] = loser
	return winner
}

func (m *Merger) advance(i int) error {
	r := m.readers[i]
	if !r.Next() {
		m.heads[i] = ended
		return r.err
	}
	m.heads[i] = head{digitsOf(r.key), digitsOf(r.key[min(len(r.key), digitBytes):])}
	return nil
}

// beats is 1 if reader a's record comes before b's, and otherwise 0. It is a number
// so that the outcome, which no processor can predict, need not decide a branch.
func (m *Merger) beats(a, b int) int {
	x, y := m.heads[a], m.heads[b]
	_, less := bits.Sub64(uint64(a), uint64(b), 0)
	if x == y && byte(x.second) == goesOn {
		if order := bytes.Compare(m.readers[a].key, m.readers[b].key); order != 0 {
			less = uint64(order) >> 63
		}
	}
	_, less = bits.Sub64(x.second, y.second, less)
	_, less = bits.Sub64(x.first, y.first, less)
	return int(less)
}

// Next implements Iterator.
func (m *Merger) Next() bool {
	if m.started && m.more() {
		m.err = m.advance(m.winner)
		winner := m.winner
		for node := (len(m.readers) + winner) / 2; node > 0; node /= 2 {
			other := m.losers[node]
			swap := (other - winner) * m.beats(other, winner)
			winner, m.losers[node] = winner+swap, other-swap
		}
		m.winner = winner
	}
	m.started = true
	return m.more()
}

func (m *Merger) more() bool { return m.err == nil && len(m.heads) > 0 && m.heads[m.winner] != ended }

// Record implements Iterator.
func (m *Merger) Record() (key, value []byte) { return m.readers[m.winner].Record() }

// Err implements Iterator.
func (m *Merger) Err() error { return m.err }

// Close closes the files.
func (m *Merger) Close() {
	for _, r := range m.readers {
		r.file.Close()
	}
}
