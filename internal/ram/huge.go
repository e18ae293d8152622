package ram

import "unsafe"

// minHugeBytes is the least that is worth a system call.
const minHugeBytes = 256 << 10

// MakeHuge is make([]T, n) on huge pages, where the system grants those only on request.
// Lookups all over such an array spend less on translating addresses, and a direct write
// of it is a few large segments to the disk. The memory is the collector's as usual.
func MakeHuge[T any](n int) []T {
	array := make([]T, n)
	if size := uintptr(n) * unsafe.Sizeof(array[0]); size >= minHugeBytes {
		advise(uintptr(unsafe.Pointer(&array[0])), size)
	}
	return array
}
