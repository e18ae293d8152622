package transfer

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gfskit/gfskit/internal/observe"
	"github.com/gfskit/gfskit/internal/rpc"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

const (
	// locationLife bounds how long an open file can miss another client's overwrite.
	locationLife = 10 * time.Second
	maxLocations = 4096
)

// File is one open file's cached locations and leases. It is safe for concurrent use.
type File struct {
	*Cluster
	id    uint64
	life  context.Context // of its pipes
	close context.CancelFunc

	// writes counts this File's own writes, which outdate what it has cached.
	writes atomic.Uint64
	// reached is a length that the file is known to have had.
	reached atomic.Int64

	locationMu sync.Mutex
	locations  map[int64]location

	tail atomic.Pointer[gfsv1.LeaseResponse] // where Wait last found the file growing

	leaseLock chan struct{} // held across a call to the master
	pipes     map[int64]*pipe
}

// Open returns the file with the given ID. It makes no call. Its writes share
// streams, so they all carry the request ID of ctx, which has no other effect.
func (c *Cluster) Open(ctx context.Context, id uint64) *File {
	life, cancel := context.WithCancel(observe.WithRequest(context.Background(), observe.Request(ctx)))
	return &File{
		Cluster: c, id: id, life: life, close: cancel,
		locations: map[int64]location{}, leaseLock: make(chan struct{}, 1), pipes: map[int64]*pipe{},
	}
}

// Close ends the file's streams.
func (f *File) Close() { f.close() }

// location is a chunk, and the file's size at the same moment.
type location struct {
	chunk    *gfsv1.Chunk // nil past the last one
	fileSize int64
	asked    time.Time
	writes   uint64
}

// locate returns the chunk that holds offset. The cache may say that the file
// ends there only if it was filled after since.
func (f *File) locate(ctx context.Context, offset int64, since time.Time) (location, error) {
	index, writes := offset/f.ChunkSize, f.writes.Load()
	f.locationMu.Lock()
	at, ok := f.locations[index]
	f.locationMu.Unlock()
	if ok && at.writes == writes && time.Since(at.asked) < locationLife && (offset < at.fileSize || at.asked.After(since)) {
		return at, nil
	}
	at = location{asked: time.Now(), writes: writes}
	req, reached := &gfsv1.LocateRequest{File: f.id, FirstIndex: index}, f.reached.Load()
	resp, err := f.Master.Locate(ctx, req)
	if err == nil && resp.GetFileSize() < reached { // a follower has answered, and is behind
		resp, err = f.Master.Locate(rpc.FromLeader(ctx), req)
	}
	if err != nil {
		return at, err
	}
	at.fileSize = resp.GetFileSize()

	f.locationMu.Lock()
	defer f.locationMu.Unlock()
	if len(f.locations) > maxLocations {
		clear(f.locations)
	}
	f.locations[index] = at
	for i, chunk := range resp.GetChunks() {
		at.chunk = chunk
		f.locations[index+int64(i)] = at
	}
	return f.locations[index], nil
}

func (f *File) forget(offset int64) {
	f.locationMu.Lock()
	defer f.locationMu.Unlock()
	delete(f.locations, offset/f.ChunkSize)
}

// EndLeases seals the file's open chunks, and returns its size.
func (f *File) EndLeases(ctx context.Context) (int64, error) {
	resp, err := f.Master.EndLeases(ctx, &gfsv1.EndLeasesRequest{File: f.id})
	if err != nil {
		return 0, err
	}
	f.reach(resp.GetSize())
	f.writes.Add(1)
	return resp.GetSize(), nil
}

// reach notes a length that the file has had.
func (f *File) reach(size int64) {
	for known := f.reached.Load(); known < size; known = f.reached.Load() {
		f.reached.CompareAndSwap(known, size)
	}
}

// Chunks returns the file's chunks by index, as they are now, cut to its size.
func (f *File) Chunks(ctx context.Context) ([]*gfsv1.Chunk, error) {
	var chunks []*gfsv1.Chunk
	for size := int64(-1); ; {
		resp, err := f.Master.Locate(ctx, &gfsv1.LocateRequest{File: f.id, FirstIndex: int64(len(chunks))})
		if err != nil {
			return nil, err
		}
		if size < 0 {
			size = resp.GetFileSize()
		}
		for _, chunk := range resp.GetChunks() {
			if left := size - int64(len(chunks))*f.ChunkSize; left > 0 {
				chunk.Length = min(chunk.GetLength(), left)
				chunks = append(chunks, chunk)
			}
		}
		if int64(len(chunks))*f.ChunkSize >= size || len(resp.GetChunks()) == 0 {
			return chunks, nil
		}
	}
}
