package combine

import (
	"syscall"
	"unsafe"
)

const hugePageBytes = 2 << 20

// newArray asks for huge pages, since lookups all over a large array of small
// ones spend much of their time on translating addresses.
func newArray[T any](length int) []T {
	array := make([]T, length)
	if size := uintptr(length) * unsafe.Sizeof(array[0]); size >= hugePageBytes {
		// The call takes bytes but touches none, and advice may be refused.
		_ = syscall.Madvise(unsafe.Slice((*byte)(unsafe.Pointer(&array[0])), size), syscall.MADV_HUGEPAGE)
	}
	return array
}
