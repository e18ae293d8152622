// Producers is the queue of the Google File System paper: many producers append
// to one file at once, with no lock between them, while a consumer follows it.
//
//	gfs up --detach
//	go run ./examples/producers
//
// The producers are goroutines here. As processes on many machines, their code
// would be the same.
package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/recordio"
)

type queue struct {
	path                string
	producers, messages int
}

func main() {
	log.SetFlags(0)
	var q queue
	flag.StringVar(&q.path, "path", fmt.Sprint("/examples/producers-", time.Now().UnixMilli()), "a new file for the queue")
	flag.IntVar(&q.producers, "producers", 8, "number of producers")
	flag.IntVar(&q.messages, "messages", 5, "messages from each producer")
	flag.Parse()
	if q.producers < 1 || q.messages < 1 || flag.NArg() > 0 {
		log.Fatal("producers: it takes only flags, and -producers and -messages must be 1 or more")
	}
	if err := q.run(context.Background(), gfs.Config{}, os.Stdout); err != nil {
		log.Fatal("producers: ", err)
	}
}

func (q queue) run(ctx context.Context, cluster gfs.Config, out io.Writer) error {
	client, err := gfs.Connect(ctx, cluster)
	if err != nil {
		return err
	}
	defer client.Close()

	// The consumer needs a file to wait on, and counts on having only this run's messages.
	empty, err := client.Create(ctx, q.path)
	if err != nil {
		return err
	}
	if err := empty.Close(); err != nil {
		return err
	}

	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return q.consume(ctx, client, out) })
	for producer := range q.producers {
		group.Go(func() error { return q.produce(ctx, client, producer) })
	}
	return group.Wait()
}

func (q queue) produce(ctx context.Context, client *gfs.Client, producer int) error {
	appender, err := recordio.OpenAppender(ctx, client, q.path, recordio.AppenderConfig{})
	if err != nil {
		return err
	}
	for n := range q.messages {
		// Append returns once the message is durable. Add would batch it with the next.
		if _, err := appender.Append(ctx, fmt.Appendf(nil, "producer %d: message %d", producer, n)); err != nil {
			appender.Close()
			return err
		}
	}
	return appender.Close()
}

// consume prints messages as they arrive. A retry may have stored one twice, but the reader yields it once.
func (q queue) consume(ctx context.Context, client *gfs.Client, out io.Writer) error {
	reader, err := recordio.OpenReader(ctx, client, q.path, recordio.ReaderConfig{})
	if err != nil {
		return err
	}
	defer reader.Close()
	received := 0
	for record, err := range reader.Follow() {
		if err != nil {
			return err
		}
		if _, err := fmt.Fprintf(out, "%s\n", record.Data); err != nil {
			return err
		}
		if received++; received == q.producers*q.messages {
			break
		}
	}
	_, err = fmt.Fprintf(out, "%d messages; read them again with: gfs records %s\n", received, q.path)
	return err
}
