package main

import (
	"context"
	"fmt"
	"io"
	"net/http"

	"github.com/gfskit/gfskit/internal/bytesize"
)

var gatewayRow = row{name: "gateway", prepare: prepareGateway}

func prepareGateway(ctx context.Context, l *lab) (*contest, error) {
	in, err := l.randomInput()
	if err != nil {
		return nil, err
	}
	cluster, err := l.cluster(ctx, 0)
	if err != nil {
		return nil, err
	}
	get, err := getContestant(ctx, cluster, in)
	if err != nil {
		return nil, err
	}
	gateway, err := cluster.AddGateway(ctx)
	if err != nil {
		return nil, err
	}
	url := "http://" + gateway.Addr + "/webhdfs/v1/file?op=OPEN"
	var received []byte
	through := contestant{
		name: "OPEN through the gateway, cached",
		run: func(ctx context.Context) (err error) {
			received, err = runPeer(ctx, "fetch", url)
			return err
		},
		check: func(ctx context.Context) error {
			if string(received) != fmt.Sprint(int64(l.size)) {
				return fmt.Errorf("received %s bytes of %d", received, l.size)
			}
			return in.check(url, func(w io.Writer) error {
				_, err := fetch(ctx, url, w)
				return err
			})
		},
	}
	return &contest{gfs: through, rivals: []contestant{get.toBeat(0.5)}, bytes: int64(l.size)}, nil
}

// fetchPeer drops what a URL gives, and prints how many bytes that was.
func fetchPeer(args []string) error {
	n, err := fetch(context.Background(), args[0], io.Discard)
	if err == nil {
		_, err = fmt.Print(n)
	}
	return err
}

func fetch(ctx context.Context, url string, w io.Writer) (int64, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return 0, err
	}
	resp, err := http.DefaultClient.Do(req)
	if err != nil {
		return 0, err
	}
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusOK {
		return 0, fmt.Errorf("%s gave %s", url, resp.Status)
	}
	// The wrapper hides io.Discard's ReadFrom, which reads 8 KiB at a time.
	return io.CopyBuffer(struct{ io.Writer }{w}, resp.Body, make([]byte, bytesize.MiB))
}
