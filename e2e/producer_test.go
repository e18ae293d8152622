package e2e

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"log"
	"os"
	"strings"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/rpc/rpctest"
	"github.com/gfskit/gfskit/recordio"
)

const (
	producerArgument = "as-producer"
	loseReply        = "!"
)

// serveAsProducer does not return in a process that startProducer started.
func serveAsProducer() {
	if len(os.Args) != 4 || os.Args[1] != producerArgument {
		return
	}
	if err := produce(context.Background(), os.Args[2], os.Args[3]); err != nil {
		log.Fatal(err)
	}
	os.Exit(0)
}

// produce stores the words of each line of stdin as one block of records, and
// then prints a line. If the line starts with loseReply, the network drops the next reply.
func produce(ctx context.Context, path, name string) error {
	var link rpctest.Link
	client, err := gfs.Connect(ctx, gfs.Config{Dial: link.Dial})
	if err != nil {
		return err
	}
	defer client.Close()
	// Uncompressed, so that a test can find the records in the raw file.
	a, err := recordio.OpenAppender(ctx, client, path, recordio.AppenderConfig{Producer: name, Linger: time.Hour, Uncompressed: true})
	if err != nil {
		return err
	}
	lines := bufio.NewScanner(os.Stdin)
	lines.Buffer(nil, chunkSize)
	for lines.Scan() {
		words, lose := strings.CutPrefix(lines.Text(), loseReply)
		if lose {
			link.LoseReply()
		}
		for word := range strings.FieldsSeq(words) {
			if err := a.Add(ctx, []byte(word)); err != nil {
				return err
			}
		}
		if err := a.Flush(ctx); err != nil {
			return err
		}
		fmt.Println("stored")
	}
	if err := lines.Err(); err != nil {
		return err
	}
	return a.Close()
}

// A producer is a process that runs produce.
type producer struct {
	*background
	c       *cluster
	label   string // starts each of its records
	stdin   io.WriteCloser
	acks    *bufio.Scanner
	sent    []string
	pending int // blocks that are not yet acknowledged
}

func (c *cluster) startProducer(path string, number int) *producer {
	c.t.Helper()
	p := &producer{c: c, label: fmt.Sprintf("p%02d", number)}
	name := ""
	if number%2 == 1 { // a named producer also reads what the others append
		name = p.label
	}
	p.background = c.background(producerArgument, path, name)
	self, err := os.Executable()
	must(c.t, err)
	p.Path = self
	p.stdin, p.acks = p.startPiped(c.t)
	return p
}

// send has the producer append a block of new records, each of the given size.
func (p *producer) send(prefix string, records, size int) {
	p.c.t.Helper()
	for range records {
		p.sent = append(p.sent, fmt.Sprintf("%s-%06d-%s", p.label, len(p.sent), strings.Repeat("x", size))[:size])
	}
	if _, err := fmt.Fprintln(p.stdin, prefix, strings.Join(p.sent[len(p.sent)-records:], " ")); err != nil {
		p.c.t.Fatalf("%v: %v", err, p.wait())
	}
	p.pending++
}

// awaitAcks waits until no more than left blocks are pending.
func (p *producer) awaitAcks(left int) {
	p.c.t.Helper()
	for ; p.pending > left; p.pending-- {
		if !p.acks.Scan() {
			p.c.t.Fatalf("%s has ended: %v", p.label, p.wait())
		}
	}
}
