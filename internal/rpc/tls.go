package rpc

import (
	"context"
	"crypto/tls"
	"errors"
	"net"

	"google.golang.org/grpc/credentials"

	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/fault"
)

const (
	handshakeRecord = 0x16 // the first byte of any TLS connection
	// These take the place of gRPC's buffers, which would each be one more copy.
	tlsReadBytes  = 128 << 10
	tlsBatchBytes = 128 << 10
)

// proof is what the handshake showed of a caller.
type proof struct{ auth.Connection }

func (proof) AuthType() string { return "gfs" }

// transport implements credentials.TransportCredentials, for one side.
type transport struct {
	guard *auth.Guard // a server's

	own    *auth.Credentials // a client's
	judged func(error)       // told how each handshake went
}

func (t transport) Info() credentials.ProtocolInfo {
	return credentials.ProtocolInfo{SecurityProtocol: "tls"}
}
func (t transport) Clone() credentials.TransportCredentials { return t }
func (t transport) OverrideServerName(string) error         { return nil }

// ServerHandshake lets a caller without TLS through only to be told that it needs credentials.
func (t transport) ServerHandshake(raw net.Conn) (net.Conn, credentials.AuthInfo, error) {
	wire := &batchedConn{Conn: raw}
	first, err := wire.peek()
	if err != nil {
		return nil, nil, err
	}
	if first != handshakeRecord {
		return wire, proof{}, nil
	}
	conn := tlsConn{tls.Server(wire, forGRPC(t.guard.Credentials().ServerTLS())), wire}
	if err := conn.Handshake(); err != nil {
		return nil, nil, err
	}
	return conn, proof{t.guard.Inspect(conn.ConnectionState())}, nil
}

func (t transport) ClientHandshake(ctx context.Context, _ string, raw net.Conn) (net.Conn, credentials.AuthInfo, error) {
	wire := &batchedConn{Conn: raw}
	conn := tlsConn{tls.Client(wire, forGRPC(t.own.ClientTLS())), wire}
	err := conn.HandshakeContext(ctx)
	if _, plain := errors.AsType[tls.RecordHeaderError](err); plain {
		err = fault.Errorf(fault.Permission, "it does not use TLS, as the cluster of these credentials does")
	}
	if t.judged(err); err != nil {
		return nil, nil, err
	}
	return conn, proof{}, nil
}

func forGRPC(config *tls.Config) *tls.Config {
	config.NextProtos, config.DynamicRecordSizingDisabled = []string{"h2"}, true
	return config
}

// distrustError is a peer that cannot show that it is one of the cluster's
// servers. It counts as unavailable, since another may do.
type distrustError struct{ error }

func (e distrustError) Unwrap() error { return e.error }

// tlsConn sends many records with one system call. crypto/tls makes one for each 16 KiB.
type tlsConn struct {
	*tls.Conn
	wire *batchedConn
}

func (c tlsConn) Write(p []byte) (n int, err error) {
	for n < len(p) && err == nil {
		part := p[n:min(n+tlsBatchBytes, len(p))]
		c.wire.hold(len(part))
		_, err = c.Conn.Write(part)
		if err = errors.Join(err, c.wire.flush()); err == nil {
			n += len(part)
		}
	}
	return n, err
}

// Close sends no alert, which could wait for a peer that hangs. HTTP/2 marks its own ends.
func (c tlsConn) Close() error { return c.wire.Close() }
