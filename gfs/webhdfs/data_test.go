package webhdfs

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/iotest"
	"time"

	"github.com/gfskit/gfskit/internal/wiring"
)

func TestCreateAndOpen(t *testing.T) {
	r, _ := newRig(t)
	data := random(2*mib + 5)
	for _, name := range []string{"plain", "a b+c%20?#&=;:\\\"<\n\x01é"} {
		path := "/dir/" + url.PathEscape(name)
		r.expect("CREATE "+path+" replication=3", "ok", data...)
		if !bytes.Equal(r.stored("/dir/"+name), data) || !bytes.Equal(r.do("OPEN "+path).body, data) {
			t.Errorf("%q has other bytes", name)
		}
	}
	if got := r.do("GETFILESTATUS /dir/plain").field("FileStatus", "replication"); got != "2" {
		t.Errorf("Hadoop's default made the replication %s, want the cluster's", got)
	}
	for params, want := range map[string][]byte{
		"offset=1048570&length=12": data[mib-6:][:12], "length=0": nil, "offset=2097157": nil,
		"offset=5&length=9223372036854775807": data[5:], "OFFSET=2097150": data[2*mib-2:],
	} {
		if got := r.expect("OPEN /dir/plain "+params, "ok"); !bytes.Equal(got.body, want) || got.cutOff {
			t.Errorf("%s gave %d bytes, want %d", params, len(got.body), len(want))
		}
	}
	location := r.firstStep("OPEN /dir/plain noredirect=True").field("Location")
	if got := r.send(http.MethodGet, strings.ReplaceAll(location, `\u0026`, "&"), nil); !bytes.Equal(got.body, data) {
		t.Errorf("%s gave %d", location, got.status)
	}

	// An upload that breaks off leaves the old file.
	r.stream("CREATE /dir/plain overwrite=true", io.MultiReader(bytes.NewReader(data[1:]), iotest.ErrReader(errors.New("broken"))))
	eventually(t, "the end of the upload", func() bool { return len(r.gateway.transfers) == 0 })
	if !bytes.Equal(r.stored("/dir/plain"), data) {
		t.Error("a broken upload changed the file")
	}

	// An error in the second step cannot be taken for the file.
	if got := r.expect("OPEN /missing data=true", "FileNotFoundException"); !got.cutOff {
		t.Error("the error ended like a whole file")
	}

	for range maxTransfers {
		r.gateway.transfers <- struct{}{}
	}
	r.expect("OPEN /dir/plain", "RetriableException")
	r.expect("GETFILESTATUS /dir/plain", "ok")
}

func TestAppendIsContiguous(t *testing.T) {
	r, cluster := newRig(t)
	r.expect("CREATE /f", "ok")
	location, data, sent := r.firstStep("APPEND /f").header.Get("Location"), random(11*mib), 0
	for i, n := range []int{mib - 10, 0, 20, mib - 10, appendPiece + 3, 1} {
		if i == 4 {
			cluster.RestartMaster()
		}
		if got := r.send(http.MethodPost, location, bytes.NewReader(data[sent:][:n])); got.status != http.StatusOK {
			t.Fatalf("appending %d bytes gave %s", n, got.body)
		}
		sent += n
	}
	if !bytes.Equal(r.stored("/f"), data[:sent]) {
		t.Error("the file is not what was appended")
	}
}

func TestAppendersTakeTurns(t *testing.T) {
	r, _ := newRig(t)
	r.expect("CREATE /f", "ok")
	const appenders, size = 8, 300_000
	var wg sync.WaitGroup
	for i := range byte(appenders) {
		wg.Go(func() { r.expect("APPEND /f", "ok", bytes.Repeat([]byte{'a' + i}, size)...) })
	}
	wg.Wait()
	stored := r.stored("/f")
	for i := range byte(appenders) {
		if !bytes.Contains(stored, bytes.Repeat([]byte{'a' + i}, size)) || len(stored) != appenders*size {
			t.Fatalf("append %d is not whole among %d bytes", i, len(stored))
		}
	}
}

func TestALongAppendAndOtherWriters(t *testing.T) {
	r, cluster := newRig(t)
	r.gateway.appenders.patience = 10 * time.Millisecond
	elsewhere := startGateway(t, wiring.Set{}, Config{Masters: []string{cluster.MasterAddr()}}, nil, nil)
	r.expect("CREATE /f", "ok")
	body, feed := io.Pipe()
	done := make(chan answer)
	go func() { done <- r.stream("APPEND /f", body) }()
	must(feed.Write(random(appendPiece + 10)))
	eventually(t, "the first piece", func() bool { return r.size("/f") == appendPiece })

	r.expect("APPEND /f", "AlreadyBeingCreatedException", 'x')
	elsewhere.expect("APPEND /f", "ok", 'y')
	feed.Close()
	if got := <-done; got.outcome() != "AlreadyBeingCreatedException" || !bytes.Contains(got.body, fmt.Append(nil, appendPiece, " bytes were written")) {
		t.Errorf("the overtaken append gave %s", got.body)
	}
	r.expect("APPEND /f", "ok", 'z')
	if tail := string(r.stored("/f")[appendPiece:]); tail != "yz" {
		t.Errorf("the file ends in %q", tail)
	}
}

func TestBlockLocationsCoverHoles(t *testing.T) {
	r, _ := newRig(t)
	file := must(r.direct.OpenOrCreate(t.Context(), "/f"))
	defer file.Close()
	must(file.WriteAt([]byte("a"), 0))
	must(file.WriteAt([]byte("b"), 3*mib))
	for params, want := range map[string]string{
		"":                          "[{0 1048576 [host0 host1]} {1048576 2097152 []} {3145728 1 [host0 host1]}]",
		"offset=1048575&length=2":   "[{0 1048576 [host0 host1]} {1048576 2097152 []}]",
		"offset=3145728&length=100": "[{3145728 1 [host0 host1]}]",
		"offset=3145729":            "[]",
	} {
		var blocks []struct {
			Offset, Length int64
			Hosts          []string
		}
		check(json.Unmarshal([]byte(r.do("GETFILEBLOCKLOCATIONS /f "+params).field("BlockLocations", "BlockLocation")), &blocks))
		for _, block := range blocks {
			slices.Sort(block.Hosts)
		}
		if got := fmt.Sprint(blocks); got != want {
			t.Errorf("%q gave %s, want %s", params, got, want)
		}
	}
	old := r.do("GET_BLOCK_LOCATIONS /f length=1")
	if old.field("LocatedBlocks", "fileLength") != "3145729" || strings.Count(old.field("LocatedBlocks", "locatedBlocks"), `"hostName":"host`) != 2 {
		t.Errorf("the older form is %s", old.body)
	}
}
