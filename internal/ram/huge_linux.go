package ram

import "golang.org/x/sys/unix"

const pageBytes = 2 << 20

// advise covers every huge page that the range touches, since Go does not align
// it. That changes no content, but can make up to a page of neighbours resident
// at each end. The system may refuse.
func advise(start, size uintptr) {
	first, end := start&^(pageBytes-1), (start+size+pageBytes-1)&^(pageBytes-1)
	_, _, _ = unix.Syscall(unix.SYS_MADVISE, first, end-first, unix.MADV_HUGEPAGE)
}
