package rpc

import (
	"context"
	"errors"
	"io"
	"net"
	"strings"
	"sync"
	"testing"

	"github.com/gfskit/gfskit/internal/fault"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

func TestCallPastTheLimitIsRefusedAtOnce(t *testing.T) {
	var arrived, calls sync.WaitGroup
	arrived.Add(maxCalls)
	release := make(chan struct{})
	addr := serve(t, "", func(context.Context) error {
		select {
		case <-release:
		default:
			arrived.Done()
			<-release
		}
		return nil
	})
	pool := NewPool(nil, nil)
	defer pool.Close()
	stat := func() error {
		_, err := gfsv1.NewMasterServiceClient(pool.Control(addr)).Stat(t.Context(), new(gfsv1.StatRequest))
		return err
	}
	isRefusal := func(err error) bool {
		return fault.KindOf(err) == fault.Unavailable && strings.Contains(err.Error(), "limit of 8192")
	}
	for range maxCalls {
		calls.Go(func() {
			err := stat()
			for isRefusal(err) { // the watchdog's probe can hold the last place for an instant
				err = stat()
			}
			if err != nil {
				t.Error(err)
			}
		})
	}
	arrived.Wait()
	if err := stat(); !isRefusal(err) {
		t.Errorf("got %v", err)
	}
	close(release)
	calls.Wait()
	must(t, stat())
}

func TestOversizedMessageIsRefused(t *testing.T) {
	pool := NewPool(nil, nil)
	defer pool.Close()
	addr := serve(t, "", func(context.Context) error { return nil })
	_, err := gfsv1.NewMasterServiceClient(pool.Control(addr)).Stat(t.Context(), &gfsv1.StatRequest{Path: strings.Repeat("x", MaxMessageBytes)})
	if err == nil || Retryable(err) || !strings.Contains(err.Error(), "larger than max") {
		t.Fatalf("got %v", err)
	}
}

func TestConnectionPastTheLimitIsHungUpOn(t *testing.T) {
	bound, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	must(t, err)
	defer bound.Close()
	listener, accepted := &limitedListener{TCPListener: bound, limit: limit{n: 1}}, make(chan net.Conn)
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			accepted <- conn
		}
	}()
	dial := func() net.Conn {
		conn, err := net.Dial("tcp", bound.Addr().String())
		must(t, err)
		t.Cleanup(func() { conn.Close() })
		return conn
	}
	dial()
	first := <-accepted
	if _, err := dial().Read(make([]byte, 1)); !errors.Is(err, io.EOF) {
		t.Fatalf("the second connection: %v", err)
	}
	first.Close()
	dial()
	must(t, (<-accepted).Close())
}
