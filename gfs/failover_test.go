package gfs_test

import (
	"bytes"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/master"
	"github.com/gfskit/gfskit/internal/rpc/rpctest"
)

func TestWriterAndReaderOutliveAnyOneServer(t *testing.T) {
	c := start(t, master.Config{}, 3)
	data := noise(1, 3*mib)
	for _, victim := range c.Chunkservers {
		w, err := c.Create(t.Context(), "/f", gfs.Overwrite())
		must(t, err)
		_, err = w.Write(data[:mib+mib/2])
		must(t, err)
		victim.Stop()
		_, err = w.Write(data[mib+mib/2:])
		must(t, err)
		must(t, w.Close())
		victim.Start()

		// Its host makes the victim this reader's first choice.
		f := open(t, c.Connect(gfs.Config{Host: victim.Host}), "/f")
		head := make([]byte, 10)
		_, err = io.ReadFull(f, head)
		must(t, err)
		victim.Stop()
		rest, err := io.ReadAll(f)
		must(t, err)
		wantBytes(t, slices.Concat(head, rest), data)
		victim.Start()
	}
}

func TestAppendsOutliveRestartsOfEveryServer(t *testing.T) {
	c := start(t, master.Config{DeadAfter: brisk}, 3)
	p := produce(t, c.Client, "/q", 4)
	for _, victim := range c.Chunkservers {
		p.more(t, 20)
		victim.Stop()
		p.more(t, 20)
		victim.Start()
		c.awaitHealthy() // a chunk under constant appends is re-replicated
		c.Master.Stop()
		c.Master.Start()
	}
	p.more(t, 20)
	p.stop()
	c.awaitHealthy()
	content := get(t, c.Client, "/q")
	wantRecords(t, content, p.acknowledged)
	for _, server := range c.Chunkservers {
		wantFile(t, c.Connect(gfs.Config{Host: server.Host}), "/q", content)
	}
}

func TestLostReplyCanRepeatARecordButNeverTearsIt(t *testing.T) {
	c := start(t, master.Config{}, 3)
	var link rpctest.Link
	f := open(t, c.Connect(gfs.Config{Dial: link.Dial}), "/q")
	c.append(f, "one ")
	link.LoseReply()
	if offset, err := f.Append(t.Context(), []byte("two ")); err != nil || offset != 8 {
		t.Fatal(offset, err)
	}
	wantFile(t, c.Client, "/q", []byte("one two two "))
}

func TestWriterDoesWithoutAServerThatOnlyItCannotReach(t *testing.T) {
	c := start(t, master.Config{}, 3)
	for _, victim := range c.Chunkservers {
		var link rpctest.Link
		link.Block(victim.Listen)
		client, data := c.Connect(gfs.Config{Dial: link.Dial, Host: victim.Host}), noise(2, 2*mib)
		put(t, client, "/"+victim.Host, data)
		wantFile(t, client, "/"+victim.Host, data)
	}
}

func TestNothingIsAcknowledgedOnOneReplica(t *testing.T) {
	c := start(t, master.Config{}, 3)
	f := open(t, c.Connect(gfs.Config{Timeout: 200 * time.Millisecond}), "/q")
	c.append(f, "one ")
	c.Chunkservers[0].Stop()
	c.Chunkservers[1].Stop()
	_, err := f.Append(t.Context(), []byte("two "))
	if wantError(t, err, gfs.ErrUnavailable); !strings.Contains(err.Error(), "needs 2 live chunkservers") {
		t.Errorf("%q does not name the cause", err)
	}
	if got := get(t, c.Client, "/q"); !bytes.HasPrefix(got, []byte("one ")) {
		t.Fatalf("read %q from the last replica", got)
	}

	// The chunk now blocks a client, so it is copied at once.
	c.Add().Start()
	c.append(open(t, c.Client, "/q"), "three")
	c.Chunkservers[2].Stop()
	if got := get(t, c.Client, "/q"); !bytes.HasPrefix(got, []byte("one ")) || !bytes.HasSuffix(got, []byte(" three")) {
		t.Fatalf("read %q from the new replica", got)
	}
}

func TestServerThatMissedWritesNeverServesThem(t *testing.T) {
	c := start(t, master.Config{}, 3)
	put(t, c.Client, "/f", []byte("old"))
	behind := c.Chunkservers[0]
	behind.Stop()
	_, err := open(t, c.Client, "/f").WriteAt([]byte("new"), 0)
	must(t, err)
	c.Master.Stop()
	c.Chunkservers[1].Stop()
	c.Chunkservers[2].Stop()
	c.Master.DeadAfter = brisk
	c.Master.Start()
	behind.Start()

	_, err = tryGet(t, c.Connect(gfs.Config{Timeout: 2 * brisk}), "/f")
	wantError(t, err, gfs.ErrUnavailable)
	if len(storedData(behind)) != 1 {
		t.Fatal("the last copy in reach was deleted for being stale")
	}
	c.Chunkservers[1].Start()
	wantFile(t, c.Connect(gfs.Config{Host: behind.Host}), "/f", []byte("new"))
}

func TestFileOfADeadWriterOutlivesTheMaster(t *testing.T) {
	c := start(t, master.Config{}, 3)
	writer := c.Connect(gfs.Config{})
	c.append(open(t, writer, "/q"), "one ")
	must(t, writer.Close())
	c.Master.Stop()
	c.Master.Start()
	wantFile(t, c.Client, "/q", []byte("one "))
	c.append(open(t, c.Client, "/q"), "two")
	wantFile(t, c.Client, "/q", []byte("one two"))
	if replicas := c.chunks("/q")[0].Replicas; len(replicas) != 3 {
		t.Fatalf("the restart cost a replica: %v", replicas)
	}
}

func TestUnreachableMasterIsNamed(t *testing.T) {
	c := start(t, master.Config{}, 1)
	c.Master.Stop()
	_, err := gfs.Connect(t.Context(), gfs.Config{Masters: []string{c.Master.Listen}, Timeout: 50 * time.Millisecond})
	if wantError(t, err, gfs.ErrUnavailable); !strings.Contains(err.Error(), c.Master.Listen+" (connection refused)") {
		t.Fatalf("%q names neither the address nor the cause", err)
	}
}

func TestReadingFromTheLastReplicaLeavesTheOthersCurrent(t *testing.T) {
	c := start(t, master.Config{DeadAfter: brisk}, 3)
	record := "acknowledged on three"
	c.append(open(t, c.Client, "/queue"), record)
	for _, survivor := range c.Chunkservers {
		for _, server := range c.Chunkservers {
			server.Stop()
		}
		survivor.Start()
		c.awaitLive(1)
		wantFile(t, c.Client, "/queue", []byte(record))
	}
}
