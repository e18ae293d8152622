package transfer

import (
	"cmp"
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gfskit/gfskit/gfs/internal/checksum"
	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/rpc"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

const (
	// Data up to inlineBytes rides in the mutation; more is pushed along the chain.
	inlineBytes = checksum.BlockSize
	frameBytes  = 1 << 20
	// See frameSize.
	framesInLastPiece = 16
	pipeDepth         = 256
	// stallTimeout catches a primary whose disk hangs while its process answers.
	stallTimeout = 30 * time.Second
)

// payload is data with the sums that go with it all the way to the disks.
type payload struct {
	data *rpc.Buffer
	sums []uint32
}

func newPayload(data *rpc.Buffer) payload { return payload{data, checksum.Blocks(data.Bytes())} }

// place is where a payload goes. The zero value appends.
type place struct {
	offset    *int64 // in the chunk
	extension uint64 // see MutateRequest
	once      bool   // the writer must learn of a refusal
}

// mutation is one try at writing a payload.
type mutation struct {
	payload // the pipe's own reference
	place
	piece  uint64
	done   chan struct{}
	result *gfsv1.MutateResponse
	// claimed is set by whichever comes first: the pipe, to send the mutation to
	// the primary, or its writer, to withdraw it.
	claimed atomic.Bool
}

func (m *mutation) claim() bool { return m.claimed.CompareAndSwap(false, true) }

// errWithdrawn drops one mutation from a pipe, which goes on.
var errWithdrawn = errors.New("the mutation was withdrawn")

// pipe carries mutations under one lease, in order, through three overlapping
// stages: push the data, ask the primary to write it, and await the answer. The
// first failure ends the pipe, and leaves its unanswered mutations in doubt.
type pipe struct {
	cluster *Cluster
	index   int64
	chunk   *gfsv1.Chunk
	leased  time.Time
	ctx     context.Context
	fail    context.CancelCauseFunc
	users   atomic.Int32

	// These serve AppendOnce.
	checked atomic.Bool   // the caller's check has passed
	length  atomic.Int64  // of the chunk, as far as is known: no later append starts below it
	refused chan struct{} // closed at the primary's first refusal

	queued, pushed, sent chan *mutation
	push                 gfsv1.ChunkService_PushClient // opened by the first piece
}

// newPipe returns a pipe with one user.
func newPipe(life context.Context, c *Cluster, lease *gfsv1.LeaseResponse) *pipe {
	p := &pipe{
		cluster: c, index: lease.GetIndex(), chunk: lease.GetChunk(), leased: time.Now(), refused: make(chan struct{}),
		queued: make(chan *mutation, pipeDepth), pushed: make(chan *mutation, pipeDepth), sent: make(chan *mutation, pipeDepth),
	}
	p.ctx, p.fail = context.WithCancelCause(life)
	p.users.Store(1)
	p.length.Store(p.chunk.GetLength())
	go p.stage(p.queued, p.pushed, p.pushData)
	go func() {
		stream, err := gfsv1.NewChunkServiceClient(c.Pool.Data(p.primary())).Mutate(p.ctx)
		if err != nil {
			p.fail(err)
			return
		}
		refuse := sync.OnceFunc(func() { close(p.refused) })
		go p.stage(p.sent, nil, func(m *mutation) (err error) {
			if m.result, err = stream.Recv(); err != nil {
				return err
			}
			if m.result.GetRefused() {
				refuse()
			} else {
				p.length.Store(m.result.GetOffset())
			}
			close(m.done)
			return nil
		})
		p.stage(p.pushed, p.sent, func(m *mutation) error { return p.request(stream, m) })
	}()
	return p
}

func (p *pipe) primary() string { return p.chunk.GetReplicas()[0].GetAddress() }

// aging reports whether the pipe's token should be renewed, before it fails a write.
func (p *pipe) aging() bool {
	return len(p.chunk.GetToken()) > 0 && time.Since(p.leased) > auth.ChunkTokenLife/2
}

func (p *pipe) release() {
	if p.users.Add(-1) == 0 {
		p.fail(nil)
	}
}

func (p *pipe) stage(in <-chan *mutation, out chan<- *mutation, do func(*mutation) error) {
	for {
		select {
		case <-p.ctx.Done():
			return
		case m := <-in:
			switch err := do(m); {
			case errors.Is(err, errWithdrawn):
			case errors.Is(err, io.EOF):
				p.fail(fault.Errorf(fault.Unavailable, "a chunkserver closed its stream"))
			case err != nil:
				p.fail(err)
			case out != nil:
				select {
				case out <- m:
				case <-p.ctx.Done():
				}
			}
		}
	}
}

// sendError hides the io.EOF of a broken stream: the next receive says why it broke.
func sendError(err error) error {
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

func (p *pipe) pushData(m *mutation) (err error) {
	size := m.data.Len()
	if size <= inlineBytes {
		return nil
	}
	defer m.data.Free()
	m.piece = rand.Uint64() | 1
	req := &gfsv1.PushRequest{Piece: m.piece, Size: int64(size)}
	if p.push == nil {
		chain := p.cluster.chain(p.chunk.GetReplicas())
		if p.push, err = gfsv1.NewChunkServiceClient(p.cluster.Pool.Data(chain[0])).Push(p.ctx); err != nil {
			return err
		}
		req.Chunk, req.Forward = p.cluster.ref(p.chunk), chain[1:]
	}
	step := frameSize(size, len(p.queued) == 0, p.primary())
	for start := 0; start < size && err == nil; start += step {
		end := min(start+step, size)
		frame := m.data.Slice(start, end)
		req.Sums = m.sums[start/checksum.BlockSize : checksum.Count(int64(end))]
		err = p.push.SendMsg(&rpc.Frame{Msg: req, Payload: frame})
		frame.Free()
		req = new(gfsv1.PushRequest)
	}
	return sendError(err)
}

// frameSize returns how much of a piece to send at a time. A server passes on only
// whole frames, so each hop delays the last piece by a frame's time on the wire.
// Small frames cost CPU, and gain nothing if more pieces follow or there is no wire.
func frameSize(piece int, last bool, server string) int {
	if addr, _ := netip.ParseAddrPort(server); !last || addr.Addr().IsLoopback() {
		return frameBytes
	}
	return min(checksum.Count(int64(piece/framesInLastPiece))*checksum.BlockSize, frameBytes)
}

func (p *pipe) request(stream gfsv1.ChunkService_MutateClient, m *mutation) error {
	req := &gfsv1.MutateRequest{Chunk: p.cluster.ref(p.chunk), Offset: m.offset, Extension: m.extension, Piece: m.piece, ReportRefusal: m.once}
	if m.piece == 0 {
		defer m.data.Free()
	} else if _, err := p.push.Recv(); err != nil {
		return err
	}
	if !m.claim() {
		return errWithdrawn
	}
	if m.piece != 0 {
		return sendError(stream.Send(req))
	}
	req.Sums = m.sums
	return sendError(stream.SendMsg(&rpc.Frame{Msg: req, Payload: m.data}))
}

// submit queues a mutation, or leaves it to await to say why it could not.
func (p *pipe) submit(ctx context.Context, data payload, at place) *mutation {
	m := &mutation{payload: payload{data.data.Slice(0, data.data.Len()), data.sums}, place: at, done: make(chan struct{})}
	select {
	case p.queued <- m:
	case <-p.refused:
	case <-p.ctx.Done():
	case <-ctx.Done():
	}
	return m
}

func (m *mutation) answered() bool {
	select {
	case <-m.done:
		return true
	default:
		return false
	}
}

// await returns nil once a mutation has its result. After a refusal, it withdraws
// one that has not been sent: its data might wait for the memory that the refused hold.
func (p *pipe) await(ctx context.Context, m *mutation) error {
	stall := time.NewTimer(stallTimeout)
	defer stall.Stop()
	for refused := p.refused; ; refused = nil {
		select {
		case <-refused:
			if m.claim() {
				return errWithdrawn
			}
			continue
		case <-m.done:
		case <-p.ctx.Done():
		case <-ctx.Done():
		case <-stall.C:
			p.fail(fault.Blame(p.primary(), fault.Errorf(fault.Unavailable, "%s did not finish a write in %v", p.primary(), stallTimeout)))
		}
		if m.answered() {
			return nil
		}
		return cmp.Or(ctx.Err(), referToMaster(context.Cause(p.ctx)))
	}
}
