package recordio_test

import (
	"bytes"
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

// However often this program is killed and run again, the file gets each number once.
func ExampleOpenAppender() {
	ctx := context.Background()
	client, err := gfs.Connect(ctx, gfs.Config{})
	if err != nil {
		log.Fatal(err)
	}
	a, err := recordio.OpenAppender(ctx, client, "/queue", recordio.AppenderConfig{Producer: "counter", Resume: true})
	for n := uint64(0); err == nil && n < 1_000_000; n++ {
		if n >= a.Next().Sequence {
			err = a.Add(ctx, fmt.Append(nil, n))
		}
	}
	if err == nil {
		err = a.Close()
	}
	if err != nil {
		log.Fatal(err)
	}
}

func ExampleReader_Follow() {
	ctx := context.Background()
	client, err := gfs.Connect(ctx, gfs.Config{})
	if err != nil {
		log.Fatal(err)
	}
	r, err := recordio.OpenReader(ctx, client, "/queue", recordio.ReaderConfig{})
	if err != nil {
		log.Fatal(err)
	}
	for record, err := range r.Follow() {
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%s\n", record.Data)
	}
}
