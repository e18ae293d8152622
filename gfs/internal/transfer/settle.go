package transfer

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/rpc"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// searchStep is the least that a search reads at a time.
const searchStep = 1 << 20

// settle ends a pipe's lease, and looks for a record that was sent under it and
// cannot lie before from. If it is not found, it will never be in the file.
func (f *File) settle(ctx context.Context, p *pipe, from int64, record []byte) (offset int64, found bool, err error) {
	if f.life.Err() != nil {
		return 0, false, fs.ErrClosed
	}
	ctx, cancel := context.WithCancel(rpc.FromLeader(ctx))
	defer cancel()
	defer context.AfterFunc(f.life, cancel)()
	ended, err := f.Master.EndLeases(ctx, &gfsv1.EndLeasesRequest{File: f.id, Index: p.index, Version: p.chunk.GetVersion()})
	if err != nil {
		return 0, false, err
	}
	// The locations that f has cached may be a follower's.
	fresh := f.Open(ctx, f.id)
	defer fresh.Close()
	length := max(ended.GetSize()-from, 0)
	written := fresh.Section(ctx, from, length)
	defer written.Close()
	at, found, err := search(written, length, record)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = fault.Errorf(fault.Corrupt, "the file ends before byte %d, up to which it was written", ended.GetSize())
	}
	return from + at, found, err
}

// search returns where a record lies in the next length bytes of r.
func search(r io.Reader, length int64, record []byte) (at int64, found bool, err error) {
	if length < int64(len(record)) {
		return 0, false, nil
	}
	overlap := len(record) - 1
	window := make([]byte, min(length, int64(overlap+max(len(record), searchStep))))
	for kept := 0; ; kept = overlap {
		window = window[:min(int64(len(window)), length-at)]
		if _, err := io.ReadFull(r, window[kept:]); err != nil {
			return 0, false, err
		}
		if i := bytes.Index(window, record); i >= 0 {
			return at + int64(i), true, nil
		}
		if at+int64(len(window)) == length {
			return 0, false, nil
		}
		passed := len(window) - overlap
		copy(window, window[passed:])
		at += int64(passed)
	}
}
