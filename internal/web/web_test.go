package web

import (
	"io"
	"net/http"
	"strings"
	"testing"
)

func TestScreen(t *testing.T) {
	s, err := Listen(Config{Listen: "127.0.0.1:0", Names: []string{"Master.example:7700", ""}})
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	s.Start(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	for _, c := range []struct {
		host    string
		headers []string
		want    int
	}{
		{"", nil, 200},
		{"localhost:1", nil, 200},
		{"[::1]", nil, 200},
		{"master.example.:80", nil, 200},
		{"other.example", nil, 421},
		{"localhost.other.example", nil, 421},
		{":80", nil, 421},
		{"", []string{"Origin", s.URL()}, 200},
		{"", []string{"Origin", "http://other.example"}, 403},
		{"", []string{"Origin", "http://127.0.0.1:1"}, 403},
		{"", []string{"Origin", "null"}, 403},
		{"", []string{"Sec-Fetch-Site", "cross-site", "Sec-Fetch-Dest", "image"}, 403},
		{"", []string{"Sec-Fetch-Site", "cross-site", "Sec-Fetch-Dest", "document"}, 200},
		{"", []string{"Cookie", strings.Repeat("x", 2*maxHeaderBytes)}, 431},
	} {
		req, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, s.URL(), nil)
		req.Host, req.Close = c.host, true
		for i := 0; i < len(c.headers); i += 2 {
			req.Header.Set(c.headers[i], c.headers[i+1])
		}
		resp, err := http.DefaultClient.Do(req)
		if err != nil {
			t.Fatal(err)
		}
		if resp.Body.Close(); resp.StatusCode != c.want {
			t.Errorf("host %q with %.40q: got %d, want %d", c.host, c.headers, resp.StatusCode, c.want)
		}
	}
}

func TestNeedsTLSOffLoopback(t *testing.T) {
	if _, err := Listen(Config{Listen: ":0"}); err == nil || !strings.Contains(err.Error(), "not loopback") {
		t.Fatalf("got %v, want a refusal", err)
	}
}

func TestCloseLetsARequestFinish(t *testing.T) {
	s, err := Listen(Config{Listen: "127.0.0.1:0"})
	if err != nil {
		t.Fatal(err)
	}
	closing := make(chan struct{})
	s.http.RegisterOnShutdown(func() { close(closing) })
	s.Start(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		go s.Close()
		<-closing
		_, _ = io.WriteString(w, "done")
	}))
	resp, err := http.Get(s.URL())
	if err != nil {
		t.Fatal(err)
	}
	defer resp.Body.Close()
	if body, err := io.ReadAll(resp.Body); string(body) != "done" {
		t.Fatalf("got %q, %v", body, err)
	}
}
