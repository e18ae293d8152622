package e2e

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/gfskit/gfskit/internal/testcluster"
)

func TestEverythingAcknowledgedSurvivesKillingEveryProcess(t *testing.T) {
	c := start(t, testcluster.Config{Chunkservers: 3, Workers: 1})
	big, text := randomBytes(4, 3*chunkSize+1), []byte("to be or not to be\n")
	c.put("/tmp/big", big)
	c.put("/tmp/doomed", text)
	c.put("/text", text)
	c.gfs("mv", "/tmp/big", "/big")
	c.gfs("rm", "/tmp/doomed")

	// One writer is in the middle of a file, and another of an append.
	unfinished := c.background("put", "-", "/unfinished")
	stdin, err := unfinished.StdinPipe()
	must(t, err)
	must(t, unfinished.Start())
	_, err = stdin.Write(big)
	must(t, err)
	log := c.startAppending(c.client(), "/log")
	c.waitForAppends(log, 20)

	for _, p := range c.Processes() {
		p.Kill()
	}
	must(t, unfinished.Process.Kill())
	_ = unfinished.Wait() // it was killed
	must(t, log.stop())
	for _, p := range c.Processes() {
		must(t, p.Start(c.ctx))
	}

	c.wantListing("/big\n/log\n/text\n/tmp\n")
	c.wantFile("/big", big)
	c.wantRecords("/log", log)

	// And it all still works.
	more := c.startAppending(c.client(), "/log")
	c.waitForAppends(more, 5)
	must(t, more.stop())
	c.wantRecords("/log", log)
	c.wantRecords("/log", more)
	wantSame(t, "the count", c.gfs("run", "wordcount", "gfs:/text"), countWords(text))
}

func TestDaemonsStopCleanlyAndServeTheirDataAgain(t *testing.T) {
	c := start(t, testcluster.Config{Chunkservers: 2, Workers: 1})
	data := randomBytes(5, chunkSize+1)
	c.put("/file", data)
	for _, p := range c.Processes() {
		must(t, p.Stop())
	}
	for _, p := range c.Processes() {
		must(t, p.Start(c.ctx))
	}
	c.wantFile("/file", data)
}

func TestPausedMasterDeclaresNobodyDead(t *testing.T) {
	const deadAfter = 4 * time.Second
	c := start(t, testcluster.Config{Chunkservers: 4, MasterFlags: []string{"--dead-after", deadAfter.String()}})
	c.put("/file", randomBytes(6, 2*chunkSize))

	must(t, c.Master.Pause())
	time.Sleep(deadAfter + time.Second) // the fault itself
	must(t, c.Master.Resume())

	// A real death shows that the master has been judging silences since.
	c.Chunkservers[0].Kill()
	const verdict = `chunkserver is dead" address=`
	c.eventually(func() error {
		if !strings.Contains(c.Master.Log(), verdict+c.Chunkservers[0].Addr) {
			return errors.New("the killed chunkserver has not been declared dead")
		}
		return nil
	})
	if deaths := strings.Count(c.Master.Log(), verdict); deaths != 1 {
		t.Errorf("%d chunkservers were declared dead, want 1", deaths)
	}
}
