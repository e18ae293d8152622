package rpc

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"net"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/grpc/mem"
	"google.golang.org/protobuf/proto"

	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/fault"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

type statServer struct {
	gfsv1.UnimplementedMasterServiceServer
	handle func(context.Context) error
}

func (s statServer) Stat(ctx context.Context, _ *gfsv1.StatRequest) (*gfsv1.StatResponse, error) {
	return new(gfsv1.StatResponse), s.handle(ctx)
}

func serve(t *testing.T, credentials string, handle func(context.Context) error) string {
	guard, err := auth.LoadGuard(credentials)
	must(t, err)
	server, err := Listen(ServerConfig{Guard: guard})
	must(t, err)
	gfsv1.RegisterMasterServiceServer(server, statServer{handle: handle})
	server.Start()
	t.Cleanup(server.Close)
	return server.Addr()
}

func call(t *testing.T, addr string, dial Dialer, credentials string) error {
	own, err := auth.Load(credentials)
	must(t, err)
	pool := NewPool(dial, own)
	defer pool.Close()
	_, err = gfsv1.NewMasterServiceClient(pool.Control(addr)).Stat(t.Context(), new(gfsv1.StatRequest))
	return err
}

func TestErrorKeepsItsKindTextAndCulprit(t *testing.T) {
	addr := serve(t, "", func(context.Context) error {
		return fault.Blame("third:1", fault.Errorf(fault.NotExist, "no é here"))
	})
	if err := call(t, addr, nil, ""); !errors.Is(err, fs.ErrNotExist) || err.Error() != "no é here" || fault.Culprit(err) != "third:1" {
		t.Fatalf("got %v, blaming %q", err, fault.Culprit(err))
	}
}

func TestSecretIsDemanded(t *testing.T) {
	right, wrong := filepath.Join(t.TempDir(), "right"), filepath.Join(t.TempDir(), "wrong")
	must(t, errors.Join(auth.Generate(right), auth.Generate(wrong)))
	addr := serve(t, right, func(context.Context) error { return nil })
	must(t, call(t, addr, nil, right))
	for _, secret := range []string{"", wrong} {
		if err := call(t, addr, nil, secret); !errors.Is(err, fs.ErrPermission) {
			t.Errorf("secret %q: %v", secret, err)
		}
	}
}

func TestOnlyLoopbackIsOpenByDefault(t *testing.T) {
	for _, listen := range []string{":0", "0.0.0.0:0", "192.0.2.1:0"} {
		if _, err := Listen(ServerConfig{Listen: listen}); err == nil || !strings.Contains(err.Error(), "--insecure") {
			t.Errorf("%s: %v", listen, err)
		}
	}
}

// muted is a connection whose peer seems to hang once hung is set.
type muted struct {
	net.Conn
	hung *atomic.Bool
}

func (c muted) Read(p []byte) (int, error) {
	for {
		if n, err := c.Conn.Read(p); err != nil || !c.hung.Load() {
			return n, err
		}
	}
}

func TestSilentPeerIsCutOff(t *testing.T) {
	t.Parallel()
	var hung atomic.Bool
	addr := serve(t, "", func(context.Context) error {
		hung.Store(true)
		return nil
	})
	err := call(t, addr, func(ctx context.Context, addr string) (net.Conn, error) {
		conn, err := DialTCP(ctx, addr)
		return muted{conn, &hung}, err
	}, "")
	if fault.KindOf(err) != fault.Unavailable || fault.Culprit(err) != addr {
		t.Fatalf("got %v", err)
	}
}

func TestSlowCallIsNotCutOff(t *testing.T) {
	t.Parallel()
	must(t, call(t, serve(t, "", func(context.Context) error {
		time.Sleep((cutAfterTicks + 2) * watchTick)
		return nil
	}), nil, ""))
}

func TestFrameIsPlainProtobufOnTheWire(t *testing.T) {
	for _, size := range []int{0, 1, 200, 300_000} {
		want := &gfsv1.ReadResponse{Sums: []uint32{1, 2}, Data: bytes.Repeat([]byte{7}, size)}
		payload := NewBuffer(size+5).Slice(5, size+5)
		copy(payload.Bytes(), want.GetData())
		ours, err := newCodec().Marshal(&Frame{&gfsv1.ReadResponse{Sums: want.GetSums()}, payload})
		must(t, err)
		var decoded gfsv1.ReadResponse
		if must(t, proto.Unmarshal(ours.Materialize(), &decoded)); !proto.Equal(&decoded, want) {
			t.Fatalf("size %d: the stock decoder reads something else", size)
		}
		stock, err := proto.Marshal(want)
		must(t, err)
		for _, wire := range []mem.BufferSlice{ours, {mem.SliceBuffer(stock)}} {
			frame := Frame{Msg: &decoded}
			must(t, newCodec().Unmarshal(wire, &frame))
			if !bytes.Equal(frame.Payload.Bytes(), want.GetData()) || len(decoded.GetSums()) != 2 || decoded.Data != nil {
				t.Fatalf("size %d: the frame came back changed", size)
			}
		}
	}
}

func TestPayloadLengthIsCheckedBeforeItIsAllocated(t *testing.T) {
	wire := mem.BufferSlice{mem.SliceBuffer{payloadTag, 0xff, 0xff, 0xff, 0xff, 0x7f, 1}}
	if err := newCodec().Unmarshal(wire, &Frame{Msg: new(gfsv1.ReadResponse)}); err == nil {
		t.Fatal("a cut-off payload was accepted")
	}
}

func TestNestedRetriesDoNotMultiply(t *testing.T) {
	outer := 0
	err := Retry(t.Context(), time.Hour, func() error {
		outer++
		return Retry(t.Context(), time.Millisecond, func() error { return fault.Stale })
	})
	if outer != 1 || fault.KindOf(err) != fault.Unavailable {
		t.Fatalf("%d outer attempts ended in %v", outer, err)
	}
}
