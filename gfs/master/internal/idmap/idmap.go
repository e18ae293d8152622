// Package idmap is an ordered map for keys that are handed out in sequence. It
// costs little more than its values, and copies itself in constant time.
package idmap

import (
	"iter"
	"math/bits"
	"slices"

	"github.com/tidwall/btree"
)

const pageKeys = 64

// page holds the values of 64 consecutive keys, packed in order.
type page[V any] struct {
	owner   *byte // the one map that may change this page in place
	present uint64
	values  []V
}

func (p *page[V]) find(key uint64) (index int, bit uint64) {
	bit = 1 << (key % pageKeys)
	return bits.OnesCount64(p.present & (bit - 1)), bit
}

// Map is ready to use when zero. Readers may share it; a writer may not.
type Map[K ~uint64, V any] struct {
	pages btree.Map[uint64, *page[V]]
	owner *byte
	size  int
}

// Len returns the number of keys.
func (m *Map[K, V]) Len() int { return m.size }

// Get returns the value of key.
func (m *Map[K, V]) Get(key K) (value V, ok bool) {
	if p, ok := m.pages.Get(uint64(key) / pageKeys); ok {
		if i, bit := p.find(uint64(key)); p.present&bit != 0 {
			return p.values[i], true
		}
	}
	return value, false
}

// Set gives key a value.
func (m *Map[K, V]) Set(key K, value V) {
	p := m.ownPage(uint64(key) / pageKeys)
	i, bit := p.find(uint64(key))
	if p.present&bit != 0 {
		p.values[i] = value
		return
	}
	if n := len(p.values); n == cap(p.values) {
		// append would overshoot the 64 values that a page can ever hold.
		p.values = append(make([]V, 0, min(max(4, 2*n), pageKeys)), p.values...)
	}
	p.present |= bit
	p.values = slices.Insert(p.values, i, value)
	m.size++
}

// Delete removes key.
func (m *Map[K, V]) Delete(key K) {
	if _, ok := m.Get(key); !ok {
		return
	}
	p := m.ownPage(uint64(key) / pageKeys)
	i, bit := p.find(uint64(key))
	p.present &^= bit
	p.values = slices.Delete(p.values, i, i+1)
	m.size--
	if p.present == 0 {
		m.pages.Delete(uint64(key) / pageKeys)
	} else if len(p.values) <= cap(p.values)/4 {
		p.values = slices.Clone(p.values)
	}
}

func (m *Map[K, V]) ownPage(number uint64) *page[V] {
	p, ok := m.pages.Get(number)
	if ok && p.owner == m.owner {
		return p
	}
	own := &page[V]{owner: m.owner}
	if ok {
		own.present, own.values = p.present, slices.Clone(p.values)
	}
	m.pages.Set(number, own)
	return own
}

// Clone returns an independent copy. It counts as a write.
func (m *Map[K, V]) Clone() Map[K, V] {
	m.owner = new(byte)
	return Map[K, V]{pages: *m.pages.Copy(), owner: new(byte), size: m.size}
}

// All yields every key in order. The map must not change meanwhile.
func (m *Map[K, V]) All() iter.Seq2[K, V] { return m.From(0) }

// From is All for the keys from first on.
func (m *Map[K, V]) From(first K) iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		m.pages.Ascend(uint64(first)/pageKeys, func(number uint64, p *page[V]) bool {
			rest := p.present
			for _, value := range p.values {
				key := K(number*pageKeys + uint64(bits.TrailingZeros64(rest)))
				if key >= first && !yield(key, value) {
					return false
				}
				rest &= rest - 1
			}
			return true
		})
	}
}
