package chaos

import (
	"bytes"
	"fmt"
	"maps"
	"os"
	"sync"
	"testing"
	"time"
)

// journal keeps the servers' logs and the faults, for a run that fails, and counts what happened.
type journal struct {
	mu     sync.Mutex
	text   bytes.Buffer
	counts map[string]int
}

func newJournal(t *testing.T) *journal {
	j := &journal{counts: map[string]int{}}
	t.Cleanup(func() {
		if !t.Failed() {
			return
		}
		f, err := os.CreateTemp("", "gfs-chaos-*.log") //nolint:usetesting // It must outlive the test.
		if err != nil {
			t.Fatal(err)
		}
		defer f.Close()
		j.mu.Lock()
		defer j.mu.Unlock()
		_, err = j.text.WriteTo(f)
		t.Log("the faults and the servers' logs are in", f.Name(), err)
	})
	return j
}

func (j *journal) Write(p []byte) (int, error) {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.text.Write(p)
}

func (j *journal) printf(format string, args ...any) {
	fmt.Fprintf(j, "time=%s TEST %s\n", time.Now().Format("2006-01-02T15:04:05.000Z07:00"), fmt.Sprintf(format, args...))
}

func (j *journal) count(what string) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.counts[what]++
}

func (j *journal) counted() map[string]int {
	j.mu.Lock()
	defer j.mu.Unlock()
	return maps.Clone(j.counts)
}
