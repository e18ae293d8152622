package e2e

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/internal/testcluster"
)

func TestSixteenProducersAreReadExactlyOnceThroughFailures(t *testing.T) {
	c := start(t, testcluster.Config{Chunkservers: 4, Workers: 1, MasterFlags: quickly})
	c.gfs("append", "/queue")
	follower := c.background("records", "--follow", "/queue")
	_, lines := follower.startPiped(t)
	followed := make(chan string, 1<<16) // more than is sent, so that it keeps up through the failures
	go func() {
		defer close(followed)
		for lines.Scan() {
			followed <- lines.Text() + "\n"
		}
	}()
	producers := make([]*producer, 16)
	for i := range producers {
		producers[i] = c.startProducer("/queue", i)
	}

	// One producer leaves room in the first chunk for one more block, but not for
	// two. The reply to that block is lost, so its copy must go to the next chunk.
	first := producers[0]
	for range 4 {
		first.send("", 5, 50_000)
	}
	first.send(loseReply, 3, 10_000)
	straddler := first.sent[len(first.sent)-1][:len("p00-000000-")]
	first.awaitAcks(0)

	// Each fault strikes once a round is under way. A round fits in the pipes.
	round := func(fault func()) {
		const blocks = 8
		for block := range blocks {
			for i, p := range producers {
				prefix := ""
				if block == i%blocks && i%3 == 0 {
					prefix = loseReply
				}
				p.send(prefix, 1+(i+block)%5, 1200)
			}
		}
		first.awaitAcks(blocks - 1)
		fault()
		for _, p := range producers {
			p.awaitAcks(0)
		}
	}
	for range 2 {
		chunks := c.replicas("/queue")
		victim := c.chunkserverAt(chunks[len(chunks)-1][0])
		round(victim.Kill)
		round(func() {
			c.Master.Kill()
			must(t, c.Master.Start(c.ctx))
			must(t, victim.Start(c.ctx))
		})
	}
	var acknowledged []string
	for _, p := range producers {
		must(t, p.stdin.Close())
		must(t, p.wait())
		acknowledged = append(acknowledged, p.sent...)
	}

	copies := chunksOfCopies(c.gfs("cat", "/queue"))
	if chunks := copies[straddler]; len(chunks) < 2 || chunks[0] == chunks[len(chunks)-1] {
		t.Fatalf("record %s is in the chunks %v, want a copy in a later one than the first", straddler, chunks)
	}
	duplicated := 0
	for _, chunks := range copies {
		duplicated += min(len(chunks)-1, 1)
	}
	if t.Logf("%d of %d records are in the file more than once", duplicated, len(acknowledged)); duplicated <= 3 {
		t.Fatal("the rounds left no duplicates")
	}

	read := c.gfs("records", "/queue")
	wantEachOnceInOrder(t, read, producers)

	var seen []byte
	for range acknowledged {
		seen = append(seen, <-followed...)
	}
	wantSame(t, "the follower's output", seen, read)
	c.interrupt(follower)
	if extra, ok := <-followed; ok {
		t.Errorf("the follower also printed %.40q", extra)
	}

	// Each record is one word, and the duplicate of the straddler is in another split.
	wantSame(t, "the job's count", c.gfs("run", "wordcount", "--raw", "gfs:/queue"), countWords(read))
}

// chunksOfCopies finds, without the product's decoder, the chunk of every copy of every record.
func chunksOfCopies(raw []byte) map[string][]int {
	copies := make(map[string][]int)
	for _, at := range regexp.MustCompile(`p\d\d-\d{6}-`).FindAllIndex(raw, -1) {
		record := string(raw[at[0]:at[1]])
		copies[record] = append(copies[record], at[0]/chunkSize)
	}
	return copies
}

func wantEachOnceInOrder(t *testing.T, output []byte, producers []*producer) {
	t.Helper()
	// A stable sort by producer keeps the order of each.
	lines := slices.Collect(bytes.Lines(output))
	slices.SortStableFunc(lines, func(a, b []byte) int { return bytes.Compare(a[:len("p00")], b[:len("p00")]) })
	var want []byte
	for _, p := range producers {
		want = fmt.Appendln(want, strings.Join(p.sent, "\n"))
	}
	wantSame(t, "the output, by producer", slices.Concat(lines...), want)
}
