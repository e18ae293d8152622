package main

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/gfstest"
)

func TestConsumerGetsEachMessageOnceInItsProducersOrder(t *testing.T) {
	cluster := gfs.Config{Masters: []string{gfstest.Start(t, gfstest.Config{}).MasterAddr()}}
	q := queue{path: "/examples/queue", producers: 4, messages: 10}
	var out strings.Builder
	if err := q.run(t.Context(), cluster, &out); err != nil {
		t.Fatal(err)
	}
	messages, ended := strings.CutSuffix(out.String(), "40 messages; read them again with: gfs records /examples/queue\n")
	next := make([]int, q.producers)
	for line := range strings.Lines(messages) {
		var producer, n int
		if _, err := fmt.Sscanf(line, "producer %d: message %d", &producer, &n); err != nil || n != next[producer] {
			t.Fatalf("%q is out of place in:\n%s", line, &out)
		}
		next[producer]++
	}
	if !ended || !slices.Equal(next, []int{10, 10, 10, 10}) {
		t.Errorf("got:\n%s", &out)
	}
	if err := q.run(t.Context(), cluster, &out); !errors.Is(err, fs.ErrExist) {
		t.Errorf("with a queue that exists: %v", err)
	}
}
