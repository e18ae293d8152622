package webhdfs_test

import (
	"context"
	"io"
	"log"
	"net/http"
	"os"

	"github.com/gfskit/gfskit/gfs/master"
	"github.com/gfskit/gfskit/gfs/webhdfs"
)

// On loopback, a cluster without credentials needs no token.
func Example() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "example")
	check(err)
	defer os.RemoveAll(dir)

	m, err := master.Start(ctx, master.Config{Dir: dir})
	check(err)
	defer m.Close()
	gateway, err := webhdfs.Start(ctx, webhdfs.Config{Masters: []string{m.Addr()}})
	check(err)
	defer gateway.Close()

	req, err := http.NewRequest(http.MethodPut, "http://"+gateway.Addr()+"/webhdfs/v1/logs?op=MKDIRS", nil)
	check(err)
	resp, err := http.DefaultClient.Do(req)
	check(err)
	defer resp.Body.Close()
	_, err = io.Copy(os.Stdout, resp.Body)
	check(err)
	// Output: {"boolean":true}
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
