package master_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/master"
)

// A master alone serves the namespace, and has it again after a restart.
func Example() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "example")
	check(err)
	defer os.RemoveAll(dir)

	for range 2 {
		server, err := master.Start(ctx, master.Config{Dir: dir})
		check(err)
		client, err := gfs.Connect(ctx, gfs.Config{Masters: []string{server.Addr()}})
		check(err)
		fmt.Println(client.Mkdir(ctx, "/logs"))
		check(client.Close())
		check(server.Close())
	}
	// Output:
	// <nil>
	// mkdir /logs: already exists
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
