package recordio_test

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"log"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/recordio"
)

func Example() {
	var file bytes.Buffer
	w := recordio.NewWriter(&file, recordio.WriterConfig{})
	for _, event := range []string{"signed up", "logged in"} {
		if err := w.Add([]byte(event)); err != nil {
			log.Fatal(err)
		}
	}
	if err := w.Flush(); err != nil {
		log.Fatal(err)
	}
	file.Write(file.Bytes()) // stored twice, as after a retry

	for record, err := range recordio.NewReader(&file, recordio.ReaderConfig{}).All() {
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%d %s\n", record.ID.Sequence, record.Data)
	}
	// Output:
	// 0 signed up
	// 1 logged in
}

// This needs a cluster. However often a producer is killed and run again, the file gets each number once.
func ExampleOpenAppender() {
	ctx := context.Background()
	client, err := gfs.Connect(ctx, gfs.Config{})
	if err != nil {
		log.Fatal(err)
	}
	produceUpTo := func(end uint64) error {
		a, err := recordio.OpenAppender(ctx, client, "/numbers", recordio.AppenderConfig{Producer: "counter", Resume: true})
		if err != nil {
			return err
		}
		fmt.Println("starting at", a.Next().Sequence)
		for n := a.Next().Sequence; err == nil && n < end; n++ {
			err = a.Add(ctx, fmt.Append(nil, n))
		}
		return cmp.Or(err, a.Close())
	}
	if err := cmp.Or(produceUpTo(10), produceUpTo(20), client.Close()); err != nil {
		log.Fatal(err)
	}
}

// A consumer goes on from a cursor. Store it atomically with whatever the records caused.
func ExampleCursor() {
	var file bytes.Buffer
	w := recordio.NewWriter(&file, recordio.WriterConfig{})
	if err := cmp.Or(w.Add([]byte("first")), w.Add([]byte("second")), w.Flush()); err != nil {
		log.Fatal(err)
	}
	var cursor recordio.Cursor // the zero value is the start
	for run := range 2 {
		r := recordio.NewReader(bytes.NewReader(file.Bytes()), recordio.ReaderConfig{After: cursor})
		for record, err := range r.All() {
			if err != nil {
				log.Fatal(err)
			}
			fmt.Printf("run %d: %s\n", run, record.Data)
			break // as if it were stopped
		}
		saved, err := r.Cursor().MarshalBinary()
		if err := cmp.Or(err, cursor.UnmarshalBinary(saved)); err != nil {
			log.Fatal(err)
		}
	}
	// Output:
	// run 0: first
	// run 1: second
}

// This needs a cluster.
func ExampleReader_Follow() {
	ctx := context.Background()
	client, err := gfs.Connect(ctx, gfs.Config{})
	if err != nil {
		log.Fatal(err)
	}
	produced := make(chan struct{})
	go func() { // a producer, which may as well be on another machine
		defer close(produced)
		a, err := recordio.OpenAppender(ctx, client, "/events", recordio.AppenderConfig{})
		if err == nil {
			err = cmp.Or(a.Add(ctx, []byte("start")), a.Add(ctx, []byte("stop")), a.Close())
		}
		if err != nil {
			log.Fatal(err)
		}
	}()
	r, err := recordio.OpenReader(ctx, client, "/events", recordio.ReaderConfig{AwaitFile: true})
	if err != nil {
		log.Fatal(err)
	}
	for record, err := range r.Follow() {
		if err != nil {
			log.Fatal(err)
		}
		if fmt.Printf("%s\n", record.Data); string(record.Data) == "stop" {
			break
		}
	}
	<-produced
	if err := cmp.Or(r.Close(), client.Close()); err != nil {
		log.Fatal(err)
	}
}
