package server_test

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/gfstest"
	"github.com/gfskit/gfskit/gfs/webhdfs"
	"github.com/gfskit/gfskit/recordio"
)

// blocksOf returns a block for each record, all of one producer.
func blocksOf(records ...string) (blocks [][]byte) {
	var out bytes.Buffer
	w := recordio.NewWriter(&out, recordio.WriterConfig{Uncompressed: true})
	for _, record := range records {
		must(0, w.Add([]byte(record)))
		must(0, w.Flush())
		blocks = append(blocks, bytes.Clone(out.Next(out.Len())))
	}
	return blocks
}

// The gateway of files alone must guard record files too. The test is here because it needs both layers.
func TestWebHDFSKeepsARecordFileReadable(t *testing.T) {
	t.Parallel()
	ctx, cluster := t.Context(), gfstest.Start(t, gfstest.Config{Chunkservers: 1})
	client := cluster.Client()
	gateway := must(webhdfs.Start(ctx, webhdfs.Config{Masters: []string{cluster.MasterAddr()}}))
	defer gateway.Close()
	target := func(path string) string { return "/webhdfs/v1" + path + "?op=APPEND&data=true" }
	send := func(path string, body []byte, status int, says string) {
		t.Helper()
		resp := must(http.Post("http://"+gateway.Addr()+target(path), "", bytes.NewReader(body)))
		defer resp.Body.Close()
		if got := string(must(io.ReadAll(resp.Body))); resp.StatusCode != status || !strings.Contains(got, says) {
			t.Errorf("%d bytes to %s gave %d %s, want %d with %q", len(body), path, resp.StatusCode, got, status, says)
		}
	}
	produce := func(path, record string) {
		appender := must(recordio.OpenAppender(ctx, client, path, recordio.AppenderConfig{}))
		must(appender.Append(ctx, []byte(record)))
		must(0, appender.Close())
	}
	stored := func(path string) (records []string) {
		reader := must(recordio.OpenReader(ctx, client, path, recordio.ReaderConfig{}))
		defer reader.Close()
		for record, err := range reader.All() {
			if err != nil {
				t.Fatal(err)
			}
			records = append(records, string(record.Data))
		}
		return records
	}
	holds := func(path string, want ...string) {
		t.Helper()
		if got := stored(path); !slices.Equal(got, want) {
			t.Fatalf("%s holds %.10q, want %.10q", path, got, want)
		}
	}

	must(0, recordio.CreateTopic(ctx, client, "/t", recordio.TopicConfig{}))
	segment := "/t/" + must(client.Stat(ctx, "/t")).Attributes()[gfs.OpenFileAttribute]
	abc := blocksOf("a", "b", "c")
	send(segment, []byte("x"), 403, "AccessControlException")
	produce("/t", "in a topic")
	send(segment, abc[0], 403, "AccessControlException")
	holds("/t", "in a topic")
	segmentFile := must(client.Open(ctx, segment))
	defer segmentFile.Close()

	long := make([]byte, 100_000) // so that the last block starts far from the end
	must(rand.NewChaCha8([32]byte{}).Read(long))
	produce("/f", string(long))
	flipped := bytes.Clone(abc[0])
	flipped[len(flipped)-1] ^= 1
	for _, c := range []struct {
		body []byte
		says string
	}{
		{[]byte("x"), "/records/v1/f"},
		{[]byte{0}, "only zeros"},
		{abc[0][:len(abc[0])-1], "no whole and sound block"},
		{slices.Concat(abc[0], []byte("x")), fmt.Sprint("at byte ", len(abc[0]))},
		{flipped, "no whole and sound block"},
		{abc[1], "earlier records are missing"},
		{blocksOf(strings.Repeat("x", 1<<18))[0], "quarter of a chunk"},
		{must(io.ReadAll(segmentFile)), "segment"},
	} {
		send("/f", c.body, 400, c.says)
	}
	holds("/f", string(long))
	send("/f", slices.Concat(abc[0], make([]byte, 9), abc[1]), 200, "")
	send("/f", abc[2], 200, "")
	holds("/f", string(long), "a", "b", "c")

	// This is more than the gateway holds at once. Cut off, it leaves whole blocks, and sent again it doubles none.
	many := slices.Repeat([]string{string(long)}, 90)
	body := slices.Concat(blocksOf(many...)...)
	produce("/g", string(long))
	conn := must(net.Dial("tcp", gateway.Addr()))
	defer conn.Close()
	must(fmt.Fprintf(conn, "POST %s HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n%s", target("/g"), len(body), body[:len(body)-1]))
	must(0, conn.(*net.TCPConn).CloseWrite())
	if got := must(io.ReadAll(conn)); !bytes.Contains(got, []byte("bytes of whole blocks were written")) {
		t.Errorf("the append that was cut off gave %s", got)
	}
	holds("/g", many[:1+8<<20/len(blocksOf(many[0])[0])]...)
	send("/g", body, 200, "")
	holds("/g", append(many, string(long))...)

	// A client may upload a record file in pieces that end anywhere.
	must(0, must(client.Create(ctx, "/pieces")).Close())
	for piece := range slices.Chunk(slices.Concat(abc...), 13) {
		send("/pieces", piece, 200, "")
	}
	holds("/pieces", "a", "b", "c")

	// They may end with a block, or in the padding after one, as they do at the end of each chunk.
	must(0, must(client.Create(ctx, "/padded")).Close())
	pieces := [][]byte{abc[0], {0, 0}, {0, 0}}
	for _, cut := range []int{2, 20, len(abc[1]) - 1} { // in the marker, the header and the payload
		pieces = append(pieces, slices.Concat(abc[1], abc[2][:cut]), abc[2][cut:])
	}
	for _, piece := range pieces {
		send("/padded", piece, 200, "")
	}
	send("/padded", []byte("x"), 400, "only whole blocks")
	send("/padded", append(blocksOf("z")[0], 'x'), 400, "only whole blocks")
	if got, want := must(client.Stat(ctx, "/padded")).Size(), len(slices.Concat(pieces...)); got != int64(want) {
		t.Errorf("the upload has %d bytes, want %d", got, want)
	}
	produce("/padded", "d")
	send("/padded", abc[0][:20], 400, "only whole blocks")
	holds("/padded", "a", "b", "c", "d")
}
