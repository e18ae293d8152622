package transfer

import (
	"context"
	"errors"
	"io"
	"math"
	"time"

	"github.com/gfskit/gfskit/gfs/internal/checksum"
	"github.com/gfskit/gfskit/gfs/internal/chunkio"
	"github.com/gfskit/gfskit/gfs/internal/loan"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/rpc"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// A read of bulkBytes or more is worth the round trips of looking for an idle replica.
const bulkBytes = 1 << 20

// A read of loanBytes or more is worth collecting a descriptor for, if the replica is on this host.
const loanBytes = 512 << 10

// zeros is what holes and padding are read from.
var zeros [256 << 10]byte

// Reader reads a file in order. It is for one goroutine.
type Reader struct {
	file *File
	ctx  context.Context

	offset int64 // of rest
	end    int64
	// span is how much to ask a server for. It grows while the reading stays
	// sequential, and the server sends that much ahead.
	span int64
	// since is when the file's size was last of interest.
	since  time.Time
	writes uint64

	stream *chunkio.Stream
	from   string
	// A loan has failed, so none is taken before this offset.
	noLoanUntil int64
	frame       *rpc.Buffer
	rest        []byte // of the frame, or of zeros
}

// Follow returns a reader from offset on. It starts with little read-ahead, and
// looks for more data each time it reaches the end.
func (f *File) Follow(ctx context.Context, offset int64) *Reader {
	return &Reader{file: f, ctx: ctx, offset: offset, end: math.MaxInt64}
}

// Section returns a reader of a range that the caller means to read whole. It
// ends early where the file did when the reader first got there.
func (f *File) Section(ctx context.Context, offset, length int64) *Reader {
	return &Reader{file: f, ctx: ctx, offset: offset, end: offset + min(length, math.MaxInt64-offset), span: f.ChunkSize, since: time.Now()}
}

// Offset returns the position of the next byte.
func (r *Reader) Offset() int64 { return r.offset }

// Read implements io.Reader.
func (r *Reader) Read(p []byte) (int, error) {
	if len(p) == 0 {
		return 0, nil
	}
	if err := r.fill(int64(len(p))); err != nil {
		return 0, err
	}
	return r.consume(copy(p, r.rest)), nil
}

// Next returns the next bytes without copying them. They are valid until the next call.
func (r *Reader) Next() ([]byte, error) {
	if err := r.fill(0); err != nil {
		return nil, err
	}
	data := r.rest
	r.consume(len(data))
	return data, nil
}

func (r *Reader) consume(n int) int {
	r.offset, r.rest = r.offset+int64(n), r.rest[n:]
	return n
}

// Close drops what was read ahead. The reader can still be used.
func (r *Reader) Close() {
	r.closeStream()
	r.frame.Free()
	r.frame, r.rest = nil, nil
}

func (r *Reader) closeStream() {
	if r.stream != nil {
		r.stream.Close()
		r.stream = nil
	}
}

// fill makes rest non-empty. A failed replica costs nothing that was already read.
func (r *Reader) fill(wanted int64) error {
	if writes := r.file.writes.Load(); writes != r.writes {
		r.Close()
		r.writes = writes
	}
	if len(r.rest) > 0 {
		return nil
	}
	r.frame.Free()
	r.frame = nil
	retry := readRetry{backoff: rpc.Backoff{Timeout: r.file.Timeout}}
	for {
		if r.stream == nil {
			if err := r.open(wanted, &retry); err != nil || len(r.rest) > 0 {
				return err
			}
			continue
		}
		frame, _, err := r.stream.Next()
		if err != nil || r.stream.Left() == 0 {
			r.closeStream()
		}
		if err == nil {
			r.frame, r.rest = frame, frame.Bytes()
			return nil
		}
		if err := r.note(&retry, err); err != nil {
			return err
		}
	}
}

// readRetry is the failures at one offset.
type readRetry struct {
	backoff rpc.Backoff
	failed  map[string]error // by address, since the locations were fetched
	busy    []string         // those that declined
	rounds  int
}

func (r *Reader) note(retry *readRetry, err error) error {
	if errors.Is(err, chunkio.ErrBusy) {
		retry.busy = append(retry.busy, r.from)
		return nil
	}
	if errors.Is(err, chunkio.ErrLoanOver) {
		return nil
	}
	if errors.Is(err, chunkio.ErrLoan) {
		r.noLoanUntil = r.offset - r.offset%r.file.ChunkSize + r.file.ChunkSize
		return nil
	}
	err = referToMaster(err)
	switch fault.KindOf(err) {
	case fault.Unavailable:
		r.file.shun(r.from)
	case fault.Stale, fault.Corrupt:
	default:
		return err
	}
	if retry.failed == nil {
		retry.failed = map[string]error{}
	}
	retry.failed[r.from] = err
	return nil
}

// open starts a stream at the offset, or sets rest to zeros, or prepares another try.
func (r *Reader) open(wanted int64, retry *readRetry) error {
	if r.offset >= r.end {
		return io.EOF
	}
	f, section := r.file, !r.since.IsZero()
	since := r.since
	if !section {
		since = time.Now()
	}
	at, err := f.locate(r.ctx, r.offset, since)
	if err != nil {
		return err
	}
	if section && at.asked.After(since) {
		r.end = min(r.end, at.fileSize) // so that a reader does not chase a growing file
	}
	if r.offset >= at.fileSize {
		return io.EOF
	}
	within := r.offset % f.ChunkSize
	length := min(min(r.end, at.fileSize)-r.offset, f.ChunkSize-within)
	if within >= at.chunk.GetLength() {
		r.rest = zeros[:min(length, int64(len(zeros)))]
		return nil
	}
	addr, spare := f.nearest(at.chunk.GetReplicas(), retry)
	if addr == "" {
		return r.startOver(retry, at.chunk.GetLength()-within)
	}
	if r.from = addr; len(retry.busy) == 0 {
		r.span = min(max(4*r.span, wanted, checksum.BlockSize), f.ChunkSize)
	}
	length = min(length, r.span, at.chunk.GetLength()-within)
	req := &gfsv1.ReadRequest{Chunk: f.ref(at.chunk), Offset: within, Length: length, IfIdle: spare && length >= bulkBytes}
	req.TakesLoan = loan.Possible && f.Pool.Direct() && length >= loanBytes && r.offset >= r.noLoanUntil
	if r.stream, err = chunkio.Open(r.ctx, f.Pool, addr, req); err != nil {
		return r.note(retry, err)
	}
	return nil
}

// startOver is for when every known replica has failed. If fresh locations too
// have only corrupt ones, waiting cannot help.
func (r *Reader) startOver(retry *readRetry, chunkLeft int64) error {
	cause := fault.Errorf(fault.Unavailable, "no live chunkserver holds the data at byte %d", r.offset)
	corrupt := 0
	for _, err := range retry.failed {
		if fault.KindOf(err) == fault.Corrupt {
			corrupt++
		} else {
			cause = fault.Errorf(fault.Unavailable, "no replica gives the data at byte %d: %v", r.offset, err)
		}
	}
	if corrupt > 0 && corrupt == len(retry.failed) && retry.rounds > 0 {
		start := r.offset - r.offset%checksum.BlockSize
		return fault.Errorf(fault.Corrupt, "bytes %d to %d are corrupt on every replica", start, min(start+checksum.BlockSize, r.offset+chunkLeft)-1)
	}
	r.file.forget(r.offset)
	retry.failed, retry.rounds = nil, retry.rounds+1
	return retry.backoff.Wait(r.ctx, cause)
}
