package coordinator_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/master"
	"github.com/gfskit/gfskit/mapreduce/coordinator"
)

// Clients, chunkservers and workers all dial the master's address.
func Example() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "example")
	check(err)
	defer os.RemoveAll(dir)

	server, err := coordinator.Start(ctx, coordinator.Config{Master: master.Config{Dir: dir, Replication: 2}})
	check(err)
	defer server.Close()

	client, err := gfs.Connect(ctx, gfs.Config{Masters: []string{server.Addr()}})
	check(err)
	defer client.Close()
	status, err := client.Status(ctx)
	check(err)
	fmt.Println(status.Leader == server.Addr(), status.Replication)
	// Output: true 2
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
