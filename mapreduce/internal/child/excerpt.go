package child

import (
	"errors"
	"fmt"
	"os"
	"sync"
	"syscall"
)

const (
	excerptBytes = 4 << 10
	// pipeReads of pipeReadBytes empty the largest pipe.
	pipeReads, pipeReadBytes = 32, 32 << 10
)

// An excerpt keeps both ends of what comes through a pipe: a crash prints its
// cause first, and a program that gives up prints it last.
type excerpt struct {
	pipe syscall.RawConn // does not block

	mu         sync.Mutex // held across a read, which keeps the bytes in order
	buffer     [pipeReadBytes]byte
	head, tail []byte
	cut        bool
}

// newExcerpt reads until the pipe is closed at either end.
func newExcerpt(pipe *os.File) (*excerpt, error) {
	raw, err := pipe.SyscallConn()
	if err != nil {
		return nil, err
	}
	e := &excerpt{pipe: raw}
	go func() {
		for more := true; more; {
			more = false
			_ = raw.Read(func(fd uintptr) bool { // it fails once the pipe is closed
				n, err := e.read(fd)
				more = n > 0 || errors.Is(err, syscall.EINTR)
				return !errors.Is(err, syscall.EAGAIN)
			})
		}
	}()
	return e, nil
}

func (e *excerpt) read(fd uintptr) (int, error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	n, err := readNow(fd, e.buffer[:])
	p := e.buffer[:max(n, 0)]
	room := min(len(p), excerptBytes-len(e.head))
	e.head, e.tail = append(e.head, p[:room]...), append(e.tail, p[room:]...)
	if extra := len(e.tail) - excerptBytes; extra > 0 {
		e.tail, e.cut = append(e.tail[:0], e.tail[extra:]...), true
	}
	return n, err
}

// take empties the excerpt. It includes all that was written before the call.
func (e *excerpt) take() string {
	_ = e.pipe.Control(func(fd uintptr) { // a closed pipe has no more
		for range pipeReads {
			if n, _ := e.read(fd); n <= 0 {
				return
			}
		}
	})
	e.mu.Lock()
	defer e.mu.Unlock()
	head, gap, tail := e.head, "", e.tail
	if e.cut {
		gap = "\n[...]\n"
	}
	e.head, e.tail, e.cut = nil, nil, false
	return fmt.Sprintf("%s%s%s", head, gap, tail)
}
