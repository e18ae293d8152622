// Enqueue appends a record to a queue. Any number of these may run at once.
package main

import (
	"cmp"
	"context"
	"log"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/recordio"
)

func main() {
	if err := produce(context.Background()); err != nil {
		log.Fatal(err)
	}
}

func produce(ctx context.Context) error {
	client, err := gfs.Connect(ctx, gfs.Config{}) // finds the cluster as the command does
	if err != nil {
		return err
	}
	defer client.Close()
	queue, err := recordio.OpenAppender(ctx, client, "/queue", recordio.AppenderConfig{})
	if err != nil {
		return err
	}
	_, err = queue.Append(ctx, []byte("an event")) // durable when this returns
	return cmp.Or(err, queue.Close())
}
