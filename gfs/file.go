package gfs

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"math"
	"sync"

	"github.com/gfskit/gfskit/gfs/internal/transfer"
	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/observe"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// File is an open file. It stays the same file when it is renamed, and can
// still be read once it is in the trash. All methods are safe for concurrent
// use; Read, Seek and WriteTo share one position.
//
// A File sees every write acknowledged before it was opened, its own writes,
// and every append. Another client's later overwrite may take 10 s to show.
type File struct {
	client *Client
	path   string
	id     uint64
	data   *transfer.File
	ctx    context.Context // for the methods of io's interfaces
	close  context.CancelCauseFunc

	mu     sync.Mutex
	reader *transfer.Reader
}

// Open opens a file for reading, writing and appending. ctx governs those of
// the File's methods that take no context.
func (c *Client) Open(ctx context.Context, path string) (*File, error) {
	ctx = observe.Operation(ctx)
	info, err := c.stat(ctx, path, 0)
	if err == nil && info.IsDir() {
		err = ErrIsDir
	}
	if err != nil {
		return nil, pathError("open", path, err)
	}
	return c.newFile(ctx, info.Path(), info.info.GetId()), nil
}

// OpenOrCreate is Open, after creating the file and its parents if need be. Any
// number of clients may race to do so, and all get the same file.
func (c *Client) OpenOrCreate(ctx context.Context, path string) (file *File, err error) {
	ctx = observe.Operation(ctx)
	err = c.change("open", path, func(id *gfsv1.RequestID, path string) error {
		resp, err := c.master.Create(ctx, &gfsv1.CreateRequest{Request: id, Path: path})
		if err == nil {
			file = c.newFile(ctx, path, resp.GetId())
		}
		return err
	})
	return file, err
}

func (c *Client) newFile(ctx context.Context, path string, id uint64) *File {
	f := &File{client: c, path: path, id: id, data: c.cluster.Open(ctx, id)}
	f.ctx, f.close = context.WithCancelCause(ctx)
	f.reader = f.data.Follow(f.ctx, 0)
	return f
}

func (f *File) closed() bool { return errors.Is(context.Cause(f.ctx), fs.ErrClosed) }

func (f *File) wrap(op string, err error) error {
	if err != nil && f.closed() {
		err = fs.ErrClosed
	}
	return pathError(op, f.path, err)
}

// Close frees the file's streams. There is nothing to flush: a write is durable when it returns.
func (f *File) Close() error {
	if f.closed() {
		return f.wrap("close", fs.ErrClosed)
	}
	f.close(fs.ErrClosed)
	f.data.Close()
	f.mu.Lock()
	defer f.mu.Unlock()
	f.reader.Close()
	return nil
}

// Stat describes the file as it is now. The result is a [*FileInfo].
func (f *File) Stat() (fs.FileInfo, error) {
	info, err := f.client.stat(f.ctx, f.path, f.id)
	if err != nil {
		return nil, f.wrap("stat", err)
	}
	return info, nil
}

// Read implements [io.Reader], and reads ahead while its use is sequential.
// After [io.EOF], a later Read returns what has been appended since.
func (f *File) Read(p []byte) (int, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	n, err := f.reader.Read(p)
	return n, f.wrap("read", err)
}

var errNegativeOffset = fault.Errorf(fault.Invalid, "the offset is negative")

// Seek implements [io.Seeker].
func (f *File) Seek(offset int64, whence int) (int64, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	switch whence {
	case io.SeekStart:
	case io.SeekCurrent:
		offset += f.reader.Offset()
	case io.SeekEnd:
		info, err := f.Stat()
		if err != nil {
			return 0, err
		}
		offset += info.Size()
	default:
		return 0, f.wrap("seek", fs.ErrInvalid)
	}
	if offset < 0 || f.closed() {
		return 0, f.wrap("seek", errNegativeOffset)
	}
	f.moveTo(offset)
	return offset, nil
}

func (f *File) moveTo(offset int64) {
	if offset != f.reader.Offset() {
		f.reader.Close()
		f.reader = f.data.Follow(f.ctx, offset)
	}
}

// ReadAt implements [io.ReaderAt].
func (f *File) ReadAt(p []byte, offset int64) (int, error) {
	section := f.Section(offset, int64(len(p)))
	defer section.Close()
	n, err := io.ReadFull(section, p)
	if errors.Is(err, io.ErrUnexpectedEOF) {
		err = io.EOF
	}
	return n, err
}

// WriteTo implements [io.WriterTo]: it sends the rest of the file without an extra copy.
func (f *File) WriteTo(w io.Writer) (int64, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	rest := &section{f, f.data.Section(f.ctx, f.reader.Offset(), math.MaxInt64)}
	defer rest.Close()
	n, err := rest.WriteTo(w)
	f.moveTo(f.reader.Offset() + n)
	return n, err
}

// Section returns a reader of length bytes from offset, or of the rest of the
// file if length is negative. It reads ahead at full speed, but never past its
// end, and is an [io.WriterTo]. It is for one goroutine.
func (f *File) Section(offset, length int64) io.ReadCloser {
	if length < 0 {
		length = math.MaxInt64
	}
	return &section{f, f.data.Section(f.ctx, offset, length)}
}

// WriteAt implements [io.WriterAt]. Writing past the end leaves a hole that
// reads as zeros. It is not atomic: concurrent writes to one range may
// interleave, the same way on every replica, and after an error the rest of the
// range is undefined.
func (f *File) WriteAt(p []byte, offset int64) (int, error) {
	if offset < 0 || offset > math.MaxInt64-int64(len(p)) {
		return 0, f.wrap("write", errNegativeOffset)
	}
	window := f.data.NewWindow(f.ctx, offset)
	defer window.Close()
	_, err := window.Write(p)
	if err == nil {
		err = window.Flush()
	}
	return int(window.Durable() - offset), f.wrap("write", err)
}

// Extend writes p at the end of the file, if that is still at size: a length that
// the file has had, as Stat or an earlier Extend shows. It pads, repeats and overwrites
// nothing, and fails with [fs.ErrExist] if another writer gets in first. After an error
// the first n bytes are in the file, and if a server or the network failed, more may be.
func (f *File) Extend(p []byte, size int64) (n int, err error) {
	if size < 0 || size > math.MaxInt64-int64(len(p)) {
		return 0, f.wrap("extend", errNegativeOffset)
	}
	n, err = f.data.Extend(f.ctx, p, size)
	return n, f.wrap("extend", err)
}

// Append writes a record at the end of the file, whole and in one piece, and
// returns where. A record that does not fit in the last chunk goes to the next,
// and the gap reads as zeros. After a retry, or an error, the record may be in
// the file more than once, but never in part.
func (f *File) Append(ctx context.Context, record []byte) (offset int64, err error) {
	if err = f.checkRecord(record); err == nil {
		offset, err = f.data.Append(ctx, record)
	}
	return offset, f.wrap("append to", err)
}

func (f *File) checkRecord(record []byte) error {
	switch limit := f.client.MaxRecordSize(); {
	case len(record) == 0:
		return fault.Errorf(fault.Invalid, "the record is empty")
	case len(record) > limit:
		return fault.Errorf(fault.TooLarge, "a record of %d bytes is over the limit of %v, a quarter of a chunk", len(record), bytesize.Size(limit))
	}
	return nil
}

// Wait blocks until the file is longer than size, and returns a length that it
// has reached. It waits at the server that takes the appends, so following a
// busy file costs the master next to nothing. If the file is final and no longer
// than size, or becomes so, the error matches [ErrFinal].
func (f *File) Wait(ctx context.Context, size int64) (int64, error) {
	waiting, cancel := context.WithCancel(f.ctx) // so that Close ends it too
	defer cancel()
	defer context.AfterFunc(ctx, cancel)()
	size, err := f.data.Wait(waiting, size)
	if err != nil && ctx.Err() != nil {
		err = ctx.Err()
	}
	return size, f.wrap("follow", err)
}

// Chunk is a part of a file, and where it is stored.
type Chunk struct {
	// Length leaves out the padding or hole between here and the next chunk.
	Offset, Length int64
	Replicas       []Replica
}

// Replica is a chunkserver that holds a chunk.
type Replica struct{ Address, Host, Rack string }

// Chunks returns the file's chunks in order, so that work can be sent to where its data is.
func (f *File) Chunks(ctx context.Context) ([]Chunk, error) {
	located, err := f.data.Chunks(ctx)
	var chunks []Chunk
	for i, l := range located {
		if l.GetHandle() == 0 {
			continue
		}
		chunk := Chunk{Offset: int64(i) * f.client.ChunkSize(), Length: l.GetLength()}
		for _, at := range l.GetReplicas() {
			chunk.Replicas = append(chunk.Replicas, Replica{at.GetAddress(), at.GetHost(), at.GetRack()})
		}
		chunks = append(chunks, chunk)
	}
	return chunks, f.wrap("locate", err)
}
