package recordio

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"math"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/rpc"
	"github.com/gfskit/gfskit/recordio/internal/block"
)

// OpenReader reads a file in a cluster. For the reader the file ends where it did when
// it was opened, or at the last [Reader.Wait]. ctx governs the reader until it is closed.
// The reader stays with that file if it is renamed, moved to the trash or replaced.
//
// Unless it is to salvage, it refuses a file of something else with [ErrNotRecords].
func OpenReader(ctx context.Context, client *gfs.Client, path string, cfg ReaderConfig) (*Reader, error) {
	file, err := client.Open(ctx, path)
	for backoff := (rpc.Backoff{Timeout: math.MaxInt64}); cfg.AwaitFile && errors.Is(err, fs.ErrNotExist); {
		if err = backoff.Wait(ctx, err); err == nil {
			file, err = client.Open(ctx, path)
		}
	}
	if err != nil {
		return nil, err
	}
	info, err := file.Stat()
	if err == nil && cfg.Salvage == nil {
		// Corrupt bytes matter only to a reader whose cursor or split leads it there.
		if err = checkStart(file, info.Size()); errors.Is(err, gfs.ErrCorrupt) {
			err = nil
		}
	}
	if err != nil {
		file.Close()
		return nil, withPath("read", path, err)
	}
	return newFileReader(file, path, info.Size(), cfg), nil
}

func checkStart(file *gfs.File, size int64) error {
	foreign, err := block.Foreign(&clusterFile{File: file, size: size})
	if foreign {
		return ErrNotRecords
	}
	return err
}

func newFileReader(file *gfs.File, path string, size int64, cfg ReaderConfig) *Reader {
	source := &clusterFile{File: file, path: path, size: size, salvage: cfg.Salvage != nil}
	r := NewReader(source, cfg)
	r.file = source
	return r
}

// Close closes the file that [OpenReader] opened. It leaves alone a stream that was given to [NewReader].
func (r *Reader) Close() error {
	if r.file == nil {
		return nil
	}
	return r.file.Close()
}

// Wait blocks until the file has grown, so that All has more to read. It waits
// at the server, and through the failure of any. If ctx ends first, the reader stays usable.
// At the end of a final file, which cannot grow, the error matches [gfs.ErrFinal].
func (r *Reader) Wait(ctx context.Context) error {
	if r.file == nil || r.cfg.Split != nil {
		return fault.Errorf(fault.Invalid, "only a whole file in a cluster can be followed")
	}
	size, err := r.file.Wait(ctx, r.file.size)
	if err == nil {
		r.file.size = size
	}
	return err
}

// Follow is All and Wait in turn. It ends after the last record of a final file,
// and otherwise only with an error, such as that of its context.
func (r *Reader) Follow() iter.Seq2[Record, error] {
	return func(yield func(Record, error) bool) {
		for {
			for record, err := range r.All() {
				if !yield(record, err) || err != nil {
					return
				}
			}
			if err := r.Wait(context.Background()); err != nil { // the reader's own still applies
				if !errors.Is(err, gfs.ErrFinal) {
					yield(Record{}, err)
				}
				return
			}
		}
	}
}

// jump moves a reader that is at the end of its file past one more block, whose content is known.
func (r *Reader) jump(end int64, producer ProducerID, next uint64) {
	r.file.size, r.file.offset, r.marks[producer] = end, end, next
	r.scanner = block.NewScanner(r.file, end, math.MaxInt64, false)
}

// clusterFile is a file up to a size that is known, so that finding its end costs no call.
type clusterFile struct {
	*gfs.File
	path         string
	offset, size int64
	salvage      bool
}

func (f *clusterFile) Seek(offset int64, _ int) (int64, error) {
	f.offset = offset
	return offset, nil
}

func (f *clusterFile) Read(p []byte) (int, error) {
	if f.offset >= f.size {
		return 0, io.EOF
	}
	if _, err := f.File.Seek(f.offset, io.SeekStart); err != nil {
		return 0, err
	}
	p = p[:min(int64(len(p)), f.size-f.offset)]
	n, err := f.File.Read(p)
	if errors.Is(err, io.EOF) {
		// Taken for the end, it would hide records from a reader or from a named producer's comparison.
		return 0, fmt.Errorf("it ends at byte %d, though it had %d bytes: %w", f.offset, f.size, io.ErrUnexpectedEOF)
	}
	if f.salvage && errors.Is(err, gfs.ErrCorrupt) {
		// The scanner is given damage in place of what the cluster has lost.
		const checksummed = 64 << 10
		n, err = min(len(p), int(checksummed-f.offset%checksummed)), nil
		for i := range p[:n] {
			p[i] = 0xFF
		}
	}
	f.offset += int64(n)
	return n, err
}
