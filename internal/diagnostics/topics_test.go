package diagnostics_test

import (
	"crypto/tls"
	"crypto/x509"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/chunkserver"
	"github.com/gfskit/gfskit/gfs/master"
	"github.com/gfskit/gfskit/internal/auth/authtest"
	"github.com/gfskit/gfskit/mapreduce/coordinator"
	"github.com/gfskit/gfskit/recordio"
)

func TestLeaderExpiresAndMeasuresTopics(t *testing.T) {
	t.Parallel()
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	ctx, pki := t.Context(), authtest.New(t)
	p, wires := observed(t, "master", "")
	m := must(coordinator.StartWired(t.Context(), coordinator.Config{Master: master.Config{Dir: t.TempDir(), Credentials: pki.Server(), Replication: 1}}, wires))
	defer m.Close()
	masters := []string{m.Addr()}
	defer must(chunkserver.Start(t.Context(), chunkserver.Config{Masters: masters, Dirs: []string{t.TempDir()}, Credentials: pki.Server()})).Close()
	check(m.RaiseLevel(ctx))
	client := must(gfs.Connect(t.Context(), gfs.Config{Masters: masters, Credentials: pki.Admin()}))
	defer client.Close()
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(must(os.ReadFile(pki.Server())))
	holding := func(file string) visitor {
		return visitor{tls: &tls.Config{RootCAs: roots, Certificates: []tls.Certificate{must(tls.LoadX509KeyPair(file, file))}}}
	}
	admin, user, url := holding(pki.Admin()), holding(pki.User("ann")), p.URL()+"/metrics"

	for path, keep := range map[string]time.Duration{"/brief": time.Second, `/"quoted"`: 0, "/closed/secret": 0} {
		check(recordio.CreateTopic(ctx, client, path, recordio.TopicConfig{Keep: keep}))
		consumer := must(recordio.OpenConsumer(ctx, client, path, "idle", recordio.ReaderConfig{}))
		check(consumer.Commit(ctx))
		check(consumer.Close())
		appender := must(recordio.OpenAppender(ctx, client, path, recordio.AppenderConfig{}))
		check(appender.AppendBatch(ctx, [][]byte{[]byte("a"), []byte("b")}, nil))
		check(appender.Close())
	}
	check(client.Chmod(ctx, "/closed", 0o711))
	admin.await(t, url, `gfs_topic_records{daemon="master",topic="/closed/secret"} 2`)
	user.await(t, url,
		`gfs_topic_consumer_lag_records{consumer="idle",daemon="master",topic="/\"quoted\""} 2`,
		`gfs_topic_consumer_missed_records{consumer="idle",daemon="master",topic="/brief"} 2`,
		`gfs_topic_records{daemon="master",topic="/brief"} 0`)
	if _, body := user.get(url); strings.Contains(body, "secret") {
		t.Errorf("a user is told of a topic in a closed directory:\n%s", body)
	}

	check(client.RemoveAll(ctx, "/brief"))
	check(recordio.RemoveConsumer(ctx, client, `/"quoted"`, "idle"))
	for deadline := time.Now().Add(30 * time.Second); ; time.Sleep(50 * time.Millisecond) {
		_, body := user.get(url)
		if !strings.Contains(body, "/brief") && !strings.Contains(body, `consumer="idle"`) {
			return
		}
		if time.Now().After(deadline) {
			t.Fatalf("what was removed still has series:\n%s", body)
		}
	}
}
