package rpc

import (
	"math/bits"
	"sync"

	"google.golang.org/grpc/mem"

	"github.com/gfskit/gfskit/internal/ram"
)

// Buffer is pooled memory for a payload. Each Buffer is freed once; the memory
// returns to the pool when its last Buffer is freed and gRPC has sent it, so
// it must not be changed after a send. A nil *Buffer is empty.
type Buffer struct {
	memory     mem.Buffer
	start, end int
}

// NewBuffer returns n bytes of undefined content.
func NewBuffer(n int) *Buffer {
	return &Buffer{memory: mem.NewBuffer(buffers.Get(n), buffers), end: n}
}

// Bytes returns the content, which is valid until Free.
func (b *Buffer) Bytes() []byte {
	if b == nil {
		return nil
	}
	return b.memory.ReadOnlyData()[b.start:b.end]
}

// Len returns the size of the content.
func (b *Buffer) Len() int {
	if b == nil {
		return 0
	}
	return b.end - b.start
}

// Slice returns another Buffer on part of the same memory.
func (b *Buffer) Slice(start, end int) *Buffer {
	b.memory.Ref()
	return &Buffer{b.memory, b.start + start, b.start + end}
}

// Truncate shortens the content to n bytes.
func (b *Buffer) Truncate(n int) { b.end = min(b.end, b.start+n) }

// Free gives the memory up.
func (b *Buffer) Free() {
	if b != nil {
		b.memory.Free()
		b.memory = nil
	}
}

// bufferPool has a class for each power of two. Unlike gRPC's own pool it does
// not clear what it hands out, which would cost a pass over every byte.
type bufferPool [bits.UintSize]sync.Pool

var buffers = new(bufferPool)

func (p *bufferPool) Get(n int) *[]byte {
	class := bits.Len(uint(max(n, 1) - 1))
	if b, ok := p[class].Get().(*[]byte); ok {
		*b = (*b)[:n]
		return b
	}
	return new(ram.MakeHuge[byte](1 << class)[:n])
}

func (p *bufferPool) Put(b *[]byte) {
	if cap(*b) > 0 {
		p[bits.Len(uint(cap(*b)))-1].Put(b)
	}
}
