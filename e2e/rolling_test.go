package e2e

import (
	"bytes"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/gfskit/gfskit/internal/testcluster"
)

// startTraffic starts an appender, a producer with its follower, and a put, all as one user.
// Each step moves them all on, and finish checks what they wrote and read.
func (c *cluster) startTraffic(credentials string) (step, finish func()) {
	t := c.t
	c.gfs("chmod", "1777", "/")
	log := c.startAppending(c.clientAs(credentials), "/log")
	c.gfs("append", "--credentials", credentials, "/queue")
	producer := c.background("append", "--credentials", credentials, "/queue")
	follower := c.background("records", "--credentials", credentials, "--follow", "/queue")
	put := c.background("put", "--credentials", credentials, "-", "/file")
	lines, _ := producer.startPiped(t)
	_, followed := follower.startPiped(t)
	content, _ := put.startPiped(t)

	var sent []byte
	step = func() {
		t.Helper()
		part, line := randomBytes(byte(len(sent)), chunkSize/2+1), fmt.Sprint("after ", len(sent))
		if _, err := content.Write(part); err != nil {
			t.Fatal(err, put.wait())
		}
		if _, err := fmt.Fprintln(lines, line); err != nil {
			t.Fatal(err, producer.wait())
		}
		if !followed.Scan() {
			t.Fatal(follower.wait(), producer.wait())
		}
		wantSame(t, "the followed record", followed.Bytes(), []byte(line))
		sent = append(sent, part...)
		c.waitForAppends(log, 5)
	}
	step()
	return step, func() {
		t.Helper()
		content.Close()
		lines.Close()
		must(t, put.wait())
		must(t, producer.wait())
		must(t, log.stop())
		c.interrupt(follower)
		c.wantFile("/file", sent)
		c.wantRecords("/log", log)
	}
}

func TestRollingRestartFailsNoClient(t *testing.T) {
	c := start(t, testcluster.Config{TLS: true, Masters: 3, Chunkservers: 3, Workers: 2, MasterFlags: quickly, WorkerFlags: []string{"--slots", "2"}})
	wantClean := c.cleanRun()
	step, finish := c.startTraffic(c.issue("alice"))
	job := c.startGated("gfs:/in")
	job.reach("map")
	job.open("map")
	job.reach("reduce")

	for _, p := range slices.Concat(c.Masters, []*testcluster.Process{nil}, c.Chunkservers, c.Workers) {
		if p == nil { // the lead may have kept ahead of the restarts
			p = c.leader(3)
		}
		must(t, p.Stop())
		step()
		must(t, p.Start(c.ctx))
		c.leader(3)
	}
	step()
	finish()
	wantClean(job)
}

func TestRenewingAndThenRevokingFailsNoClient(t *testing.T) {
	c := start(t, testcluster.Config{TLS: true, Masters: 3, Chunkservers: 3, Workers: 1})
	alice := c.issue("alice")
	step, finish := c.startTraffic(alice)

	// renew writes in place, as cp does, and returns a copy of the old file.
	renew := func(file, renewed string) string {
		old := writeTemp(t, readFile(t, file))
		must(t, os.WriteFile(file, readFile(t, renewed), 0o600))
		return old
	}
	oldServer, oldAlice := renew(c.PKI("server.pem"), c.issue("server", "--server")), renew(alice, c.issue("alice"))
	// The docs give a running process a second to notice.
	for noticed := time.Now().Add(time.Second); time.Now().Before(noticed); time.Sleep(100 * time.Millisecond) {
		step()
	}
	for _, old := range []string{oldAlice, oldServer} {
		c.revoke(old)
		step()
	}
	finish()
	c.put("/text", []byte("renewed\n"))
	wantSame(t, "a job's output", c.gfs("run", "wordcount", "--credentials", alice, "gfs:/text"), []byte("renewed\t1\n"))
}

type rsaPair struct {
	*x509.Certificate
	key *rsa.PrivateKey
}

// certify makes a certificate as other tools do: RSA, with a PKCS #1 key and no host names.
func certify(t *testing.T, parent *rsaPair, template x509.Certificate) (pair *rsaPair, certificate, key []byte) {
	private, err := rsa.GenerateKey(rand.Reader, 2048)
	must(t, err)
	template.NotBefore, template.NotAfter = time.Now().Add(-time.Hour), time.Now().Add(time.Hour)
	if parent == nil {
		parent = &rsaPair{&template, private}
	}
	der, err := x509.CreateCertificate(rand.Reader, &template, parent.Certificate, private.Public(), parent.key)
	must(t, err)
	parsed, err := x509.ParseCertificate(der)
	must(t, err)
	return &rsaPair{parsed, private},
		fmt.Appendf(nil, "subject=%s\n%s", parsed.Subject, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})),
		pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(private)})
}

func TestCertificatesFromAnotherToolWork(t *testing.T) {
	authority := func(name string) x509.Certificate {
		return x509.Certificate{Subject: pkix.Name{CommonName: name}, IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign}
	}
	leaf := func(name, group string, uses ...x509.ExtKeyUsage) x509.Certificate {
		return x509.Certificate{Subject: pkix.Name{CommonName: name, Organization: []string{group}, Country: []string{"NZ"}}, ExtKeyUsage: uses}
	}
	root, rootPEM, _ := certify(t, nil, authority("Root"))
	issuer, issuerPEM, _ := certify(t, root, authority("Issuer"))
	_, serverPEM, serverKey := certify(t, issuer, leaf("storage", "gfs-servers", x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth))
	_, adminPEM, adminKey := certify(t, root, leaf("Storage Operator", "gfs-admins"))
	_, alicePEM, aliceKey := certify(t, issuer, leaf("alice@example.com", "analysts", x509.ExtKeyUsageClientAuth))
	pki := t.TempDir()
	must(t, os.WriteFile(filepath.Join(pki, "server.pem"), slices.Concat(serverPEM, issuerPEM, serverKey, rootPEM), 0o600))
	// The admin knows only the root, so the servers have to send their chain.
	must(t, os.WriteFile(filepath.Join(pki, "admin.pem"), slices.Concat(rootPEM, adminKey, adminPEM), 0o600))
	alice := writeTemp(t, bytes.ReplaceAll(slices.Concat(aliceKey, alicePEM, issuerPEM, rootPEM), []byte("\n"), []byte("\r\n")))

	c := start(t, testcluster.Config{TLS: true, PKI: pki, Chunkservers: 2, Workers: 1})
	c.put("/text", []byte("word\n"))
	c.gfs("chown", ":analysts", "/text")
	c.gfs("chmod", "640", "/text")
	wantSame(t, "a job's output", c.gfs("run", "wordcount", "--credentials", alice, "gfs:/text"), []byte("word\t1\n"))
	c.wantFailureAs(alice, "permission denied", "rm", "/text")
	c.revoke(alice)
}
