package chunkserver_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/chunkserver"
	"github.com/gfskit/gfskit/gfs/master"
)

// Two chunkservers on two racks each get a replica.
func Example() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "example")
	check(err)
	defer os.RemoveAll(dir)

	m, err := master.Start(ctx, master.Config{Dir: filepath.Join(dir, "master"), Replication: 2})
	check(err)
	defer m.Close()
	masters := []string{m.Addr()}
	for _, rack := range []string{"east", "west"} {
		server, err := chunkserver.Start(ctx, chunkserver.Config{Masters: masters, Dirs: []string{filepath.Join(dir, rack)}, Rack: rack})
		check(err)
		defer server.Close()
	}

	client, err := gfs.Connect(ctx, gfs.Config{Masters: masters})
	check(err)
	defer client.Close()
	file, err := client.OpenOrCreate(ctx, "/notes")
	check(err)
	defer file.Close()
	_, err = file.Append(ctx, []byte("hello"))
	check(err)
	chunks, err := file.Chunks(ctx)
	check(err)
	for _, replica := range chunks[0].Replicas {
		fmt.Println(replica.Rack)
	}
	// Unordered output:
	// east
	// west
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
