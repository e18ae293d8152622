package server_test

import (
	"context"
	"io"
	"log"
	"net/http"
	"os"
	"strings"

	"github.com/gfskit/gfskit/gfs/chunkserver"
	"github.com/gfskit/gfskit/gfs/master"
	"github.com/gfskit/gfskit/server"
)

// On loopback, a cluster without credentials needs no token.
func ExampleStartGateway() {
	ctx, dir := context.Background(), must(os.MkdirTemp("", "example"))
	defer os.RemoveAll(dir)

	m := must(master.Start(ctx, master.Config{Dir: dir + "/master", Replication: 1}))
	defer m.Close()
	masters := []string{m.Addr()}
	defer must(chunkserver.Start(ctx, chunkserver.Config{Masters: masters, Dirs: []string{dir + "/chunks"}})).Close()
	gateway := must(server.StartGateway(ctx, server.GatewayConfig{Masters: masters}))
	defer gateway.Close()

	url := "http://" + gateway.Addr()
	show(http.Post(url+"/records/v1/logs/app", "text/plain", strings.NewReader("one\ntwo\n")))
	show(http.Get(url + "/records/v1/logs/app?last=1"))
	show(http.Get(url + "/webhdfs/v1/?op=GETHOMEDIRECTORY"))
	// Output:
	// {"records":2}
	// two
	// {"Path":"/home/admin"}
}

func show(resp *http.Response, err error) {
	defer must(resp, err).Body.Close()
	must(io.Copy(os.Stdout, resp.Body))
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
