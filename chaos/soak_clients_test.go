package chaos

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"sync"
	"time"
)

// startPosting has a named producer send each batch to any gateway, until one takes it.
func (f *farm) startPosting(ctx context.Context, events *topic, clients *sync.WaitGroup) {
	name, random, post := events.newStream("poster"), events.newRandom(), f.poster()
	events.names = append(events.names, name)
	o := events.opened(name, state{})
	clients.Go(func() {
		for sleep(ctx, between(random, 0, 2*events.pause)) {
			b := events.sending(o, 1+random.Int64N(5*maxBatch), false, time.Now())
			route := fmt.Sprintf("/records/v1%s?producer=%s&sequence=%d", events.path, name.name, b.first)
			for {
				status, err := post(pick(random, f.Gateways).Addr+route, bytes.Join(b.records(), []byte("\n")))
				if status == http.StatusOK {
					break
				}
				f.journal.printf("the post of %v gives %d: %v", b, status, err)
				f.journal.count("posts sent again")
				if status/100 == 4 && status != http.StatusTooManyRequests || time.Since(b.sent) > patience {
					f.errorf("the post of %v gives %d: %v", b, status, err)
					return
				}
				time.Sleep(100 * time.Millisecond)
			}
			events.ended(b, stored)
			f.journal.count("posts")
		}
	})
}

// poster gives up on a gateway sooner than a pause ends, so that a request can run beside its own retry.
func (f *farm) poster() func(url string, body []byte) (status int, _ error) {
	token, err := f.run("token")
	f.must(err)
	authority, err := os.ReadFile(f.PKI("ca.crt"))
	f.must(err)
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(authority)
	client := &http.Client{Timeout: 2 * deadAfter, Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}}}
	return func(url string, body []byte) (int, error) {
		request, err := http.NewRequestWithContext(f.t.Context(), http.MethodPost, "https://"+url, bytes.NewReader(body))
		if err != nil {
			return 0, err
		}
		request.Header.Set("Authorization", "Bearer "+strings.TrimSpace(string(token)))
		response, err := client.Do(request)
		if err != nil {
			return 0, err
		}
		defer response.Body.Close()
		text, _ := io.ReadAll(response.Body) // it only explains the status
		return response.StatusCode, fmt.Errorf("%s", text)
	}
}

// startSearching runs a job over the topic again and again. It looks for the first record of each batch.
func (f *farm) startSearching(ctx context.Context, events *topic, clients *sync.WaitGroup) {
	clients.Go(func() {
		for sleep(ctx, events.keep/3) {
			start, acknowledged := time.Now(), events.storedSince(time.Time{})
			out, err := f.run("run", "grep", "^[0-9]+ 0 ", "gfs:"+events.path)
			if f.abandoned(start, err) || !f.succeeded("a job over "+events.path, err) {
				continue
			}
			found := map[string]int{}
			for line := range strings.Lines(string(out)) {
				found[strings.TrimSuffix(line, "\n")]++
			}
			events.checkFound("a job", acknowledged, found)
			f.journal.count("jobs")
		}
	})
}
