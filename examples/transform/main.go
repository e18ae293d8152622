// Transform follows one topic, and puts each record into another in capitals, exactly once.
// It can be killed at any moment. If a second copy starts, the first fails and the second goes on.
//
//	transform /words /shouts
package main

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"log"
	"os"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/recordio"
)

func main() {
	if len(os.Args) != 3 {
		log.Fatal("usage: transform INPUT OUTPUT")
	}
	log.Fatal(transform(context.Background(), os.Args[1], os.Args[2]))
}

func transform(ctx context.Context, input, output string) error {
	client, err := gfs.Connect(ctx, gfs.Config{})
	if err != nil {
		return err
	}
	defer client.Close()
	err = recordio.CreateTopic(ctx, client, output, recordio.TopicConfig{})
	if err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	out, err := recordio.OpenAppender(ctx, client, output, recordio.AppenderConfig{Producer: "transform", Resume: true})
	if err != nil {
		return err
	}
	defer out.Close()

	// The checkpoint is the input's cursor. It is stored with the results, so the two always agree.
	var cursor recordio.Cursor
	if checkpoint := out.Checkpoint(); checkpoint != nil {
		if err := cursor.UnmarshalBinary(checkpoint); err != nil {
			return err
		}
	}
	in, err := recordio.OpenReader(ctx, client, input, recordio.ReaderConfig{After: cursor})
	if err != nil {
		return err
	}
	defer in.Close()

	var batch [][]byte
	var size int
	commit := func() error {
		checkpoint, err := cursor.MarshalBinary()
		if err != nil || len(batch) == 0 {
			return err
		}
		err = out.AppendBatch(ctx, batch, checkpoint)
		batch, size = nil, 0
		return err
	}
	for {
		for record, err := range in.All() {
			if err != nil {
				return err
			}
			result := bytes.ToUpper(record.Data)
			cost := len(result) + 4 // as AppendBatch counts it
			if size+cost > out.MaxBatchSize() {
				if err := commit(); err != nil {
					return err
				}
			}
			batch, size, cursor = append(batch, result), size+cost, in.Cursor()
		}
		if err := commit(); err != nil {
			return err
		}
		if err := in.Wait(ctx); err != nil {
			return err
		}
	}
}
