// Package hugepage puts large arrays on huge pages, where the system grants
// those only on request. Lookups all over such an array spend less on translating
// addresses, and a direct write of it is a few large segments to the disk.
package hugepage

import "unsafe"

// minBytes is the least that is worth a system call.
const minBytes = 256 << 10

// Make is make([]T, n). The memory is the collector's as usual.
func Make[T any](n int) []T {
	array := make([]T, n)
	if size := uintptr(n) * unsafe.Sizeof(array[0]); size >= minBytes {
		advise(uintptr(unsafe.Pointer(&array[0])), size)
	}
	return array
}
