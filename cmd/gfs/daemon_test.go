package main

import (
	"bufio"
	"context"
	"io"
	"net/http"
	"strings"
	"testing"
)

func TestUpPrintsAnAddressThatOpensTheDashboard(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	r, w := io.Pipe()
	root := newRootCommand()
	root.SetArgs([]string{"up", "--data", t.TempDir(), "--log-level", "error"})
	root.SetOut(io.Discard)
	root.SetErr(w)
	exited := make(chan int)
	go func() { exited <- execute(ctx, root) }()
	line, _ := bufio.NewReader(r).ReadString('\n')
	r.Close()
	defer func() {
		if stop(); <-exited != 0 {
			t.Error("it did not stop cleanly")
		}
	}()
	base, token, ok := strings.Cut(strings.TrimPrefix(strings.TrimSpace(line), dashboardPrefix), "/?token=")
	if !ok {
		t.Fatalf("it printed %q", line)
	}
	for _, path := range []string{"/", "/metrics", "/events"} {
		for bearer, want := range map[string]int{token: http.StatusOK, "": http.StatusUnauthorized} {
			req, _ := http.NewRequestWithContext(ctx, http.MethodGet, base+path, nil)
			req.Header.Set("Authorization", "Bearer "+bearer)
			resp, err := http.DefaultClient.Do(req)
			if err != nil {
				t.Fatal(err)
			}
			if resp.Body.Close(); resp.StatusCode != want {
				t.Errorf("%s gave %d, want %d", path, resp.StatusCode, want)
			}
		}
	}
}
