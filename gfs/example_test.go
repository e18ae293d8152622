package gfs_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"

	"github.com/gfskit/gfskit/gfs"
)

// This needs a cluster: run `gfs up`, or set GFS_MASTER.
func Example() {
	ctx := context.Background()
	client, err := gfs.Connect(ctx, gfs.Config{})
	if err != nil {
		log.Fatal(err)
	}

	w, err := client.Create(ctx, "/greetings/hello.txt", gfs.Overwrite())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Fprintln(w, "hello")
	if err := w.Close(); err != nil { // the file appears here, whole and durable
		log.Fatal(err)
	}

	f, err := client.Open(ctx, "/greetings/hello.txt")
	if err != nil {
		log.Fatal(err)
	}
	if _, err := f.Append(ctx, []byte("and again\n")); err != nil {
		log.Fatal(err)
	}
	if _, err := io.Copy(os.Stdout, f); err != nil {
		log.Fatal(err)
	}
	if err := errors.Join(f.Close(), client.Close()); err != nil {
		log.Fatal(err)
	}
}
