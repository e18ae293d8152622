package hugepage

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

const pageBytes = 2 << 20

// advise covers every huge page that b touches, since Go does not align it. The
// advice changes no content, so it does the neighbours no harm, and may fail.
func advise(b []byte) {
	start := uintptr(unsafe.Pointer(unsafe.SliceData(b)))
	first, end := start&^(pageBytes-1), (start+uintptr(len(b))+pageBytes-1)&^(pageBytes-1)
	_, _, _ = unix.Syscall(unix.SYS_MADVISE, first, end-first, unix.MADV_HUGEPAGE)
}
