// Package hugepage allocates large buffers on huge pages, where the system
// grants those only on request.
package hugepage

// Make returns n zero bytes of ordinary, collected memory. On huge pages, a
// direct write is a few large segments to the disk instead of one for each 4 KiB.
func Make(n int) []byte {
	b := make([]byte, n)
	advise(b)
	return b
}
