package rpc

import (
	"bytes"
	"io"
	"math/rand/v2"
	"net"
	"testing"
)

func TestABatchedConnKeepsEveryByteAndNoBufferOnceIdle(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	near, far := net.Pipe()
	defer far.Close()
	conn := &batchedConn{Conn: near}
	for i := range 200 {
		sent := make([]byte, 1+random.IntN(1<<random.IntN(20)))
		_, _ = rand.NewChaCha8([32]byte{byte(i)}).Read(sent)
		go far.Write(sent) //nolint:errcheck // the reader would notice
		if i == 0 {
			if first, err := conn.peek(); err != nil || first != sent[0] {
				t.Fatalf("peeked at %d, %v", first, err)
			}
		}
		var got bytes.Buffer
		_, err := io.CopyBuffer(struct{ io.Writer }{&got}, io.LimitReader(conn, int64(len(sent))), make([]byte, 1+random.IntN(20_000)))
		must(t, err)
		if !bytes.Equal(got.Bytes(), sent) || conn.borrowed != nil {
			t.Fatalf("message %d, of %d bytes, differs or has left a buffer", i, len(sent))
		}
	}
}
