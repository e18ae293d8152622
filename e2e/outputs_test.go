package e2e

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/internal/testcluster"
)

// awaitMetrics scrapes the master as a user until it shows all the lines, and returns that scrape.
func (c *cluster) awaitMetrics(credentials string, lines ...string) (scrape string) {
	c.t.Helper()
	pair, err := tls.LoadX509KeyPair(credentials, credentials)
	must(c.t, err)
	config := &tls.Config{RootCAs: x509.NewCertPool(), Certificates: []tls.Certificate{pair}}
	config.RootCAs.AppendCertsFromPEM(readFile(c.t, c.PKI("ca.crt")))
	client := &http.Client{Transport: &http.Transport{TLSClientConfig: config}}
	defer client.CloseIdleConnections()
	c.eventually(func() error {
		resp, err := client.Get("https://" + c.Master.HTTP + "/metrics")
		must(c.t, err)
		defer resp.Body.Close()
		body, err := io.ReadAll(resp.Body)
		must(c.t, err)
		scrape = strings.ReplaceAll(string(body), `daemon="master",`, "")
		for _, line := range lines {
			if !strings.Contains(scrape, "\n"+line+"\n") {
				return fmt.Errorf("no %s in:\n%s", line, scrape)
			}
		}
		return nil
	})
	return scrape
}

func TestLagIsMeasuredWithTheOwnersRights(t *testing.T) {
	c := start(t, testcluster.Config{Chunkservers: 1, Workers: 1, TLS: true, HTTP: true, MasterFlags: []string{"--replication", "1"}})
	ann, err := c.Issue(c.ctx, "ann", "--group", "team")
	must(t, err)
	c.eventually(func() error { return c.client().CheckTransactions(c.ctx) })
	c.gfs("mkdir", "-p", "/open", "/team/in", "/ann")
	c.gfs("chown", "ann", "/ann")
	c.gfs("chown", ":team", "/team")
	c.gfs("chmod", "750", "/team")
	c.put("/open/a", []byte("one\n"))
	c.put("/team/in/a", []byte("one\n"))
	for output, input := range map[string]string{"public": "/open", "by-group": "/team/in", "by-pattern": "/t*/in/a*"} {
		c.gfs("run", "grep", ".", "gfs:"+input, "--incremental", "--output", "gfs:/ann/"+output, "--credentials", ann)
	}
	c.put("/open/b", []byte("two\n"))
	c.put("/team/in/a2", []byte("three\n"))

	c.awaitMetrics(c.Admin(), `gfs_output_lag_bytes{output="/ann/by-group"} 6`, `gfs_output_lag_bytes{output="/ann/by-pattern"} 6`)
	shown := c.awaitMetrics(ann, `gfs_output_lag_files{output="/ann/public"} 1`, `gfs_output_lag_bytes{output="/ann/public"} 4`)
	if strings.Contains(shown, "/ann/by-") {
		t.Errorf("any user can learn what a closed directory holds:\n%s", shown)
	}

	c.gfs("chmod", "700", "/team")
	c.gfs("rm", "-r", "/ann/public")
	shown = c.awaitMetrics(c.Admin(), `gfs_output_readable{output="/ann/by-group"} 0`, `gfs_output_lag_bytes{output="/ann/by-pattern"} 0`)
	c.eventually(func() error {
		if strings.Contains(shown, "/ann/public") {
			shown = c.awaitMetrics(c.Admin())
			return fmt.Errorf("an output that was removed still has series:\n%s", shown)
		}
		return nil
	})
}
