package webhdfs

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"math"

	"github.com/gfskit/gfskit/gfs/webhdfs/internal/acting"
	"github.com/gfskit/gfskit/internal/block"
	"github.com/gfskit/gfskit/internal/bytesize"
)

// One stray byte in a record file stops all of its readers for good. So such a
// file takes only what keeps it readable, and each block whole or not at all.

// sniffBytes is how much of either end of a file is looked at first.
const sniffBytes = 4 * bytesize.KiB

// holdsBlocks reports whether a file starts as a record file does, and ends with a whole
// block. One that ends inside a block is being uploaded in pieces, and needs the rest.
func holdsBlocks(file acting.File, size int64) (bool, error) {
	head := make([]byte, min(size, sniffBytes))
	_, err := file.ReadAt(head, 0)
	if errors.Is(err, fs.ErrPermission) {
		return false, nil // no producer could use it either
	}
	if err != nil || !block.Detect(head) {
		return false, err
	}
	for tail := int64(sniffBytes); ; tail *= 16 {
		found, whole := false, false
		err := scanFile(file, max(size-tail, 0), size, func(b *block.Block) { found, whole = true, b != nil })
		if err != nil || found || tail >= size {
			return whole, err
		}
	}
}

// scanFile visits the blocks that start in a range, and nil for each damaged part.
func scanFile(file acting.File, start, end int64, visit func(*block.Block)) error {
	section := file.Section(start, end-start)
	defer section.Close()
	scanner := block.NewScanner(section, start, end, start > 0)
	for {
		b, err := scanner.Next()
		switch {
		case err == nil:
			visit(&b)
		case errors.As(err, new(*block.DamageError)):
			visit(nil)
		case errors.Is(err, io.EOF):
			return nil
		default:
			return err
		}
	}
}

func appendBlocks(r *request, file acting.File, size int64, piece *bytes.Buffer) error {
	a := &blockAppend{file: file, path: r.path, size: size, maxBytes: int(r.fs.ChunkSize() / 4), next: map[[16]byte]uint64{}}
	err := a.run(piece, r)
	if err != nil && a.written > 0 {
		remote := toRemote(r.path, err)
		return remote.errorf("%s (%d bytes of whole blocks were written)", remote.message, a.written)
	}
	return err
}

// A blockAppend is one APPEND to a record file.
type blockAppend struct {
	file     acting.File
	path     string
	size     int64 // of the file, before
	maxBytes int   // of one atomic append

	next     map[[16]byte]uint64 // for each producer, the number after its last record
	surveyed bool                // next includes the file's own blocks
	checked  int64               // bytes of the body
	written  int64
}

// run appends piece and then the rest of body. It checks all that it holds before it writes any of it.
func (a *blockAppend) run(piece *bytes.Buffer, body io.Reader) error {
	for {
		// There is room for the largest block.
		_, err := io.CopyN(piece, body, int64(max(appendPiece, a.maxBytes)+1-piece.Len()))
		last := errors.Is(err, io.EOF)
		if err != nil && !last {
			return err
		}
		runs, used, err := a.check(piece.Bytes(), last)
		if err != nil {
			return err
		}
		for _, run := range runs {
			if err := a.file.Append(run); err != nil {
				return err
			}
			a.written += int64(len(run))
		}
		if last && a.written == 0 {
			return a.refuse(0, "there are only zeros")
		} else if last {
			return nil
		}
		piece.Next(used)
		a.checked += int64(used)
	}
}

// check divides the whole blocks of data into runs for one append each, without their padding.
// Unless data is the last of the body, it may leave some for later.
func (a *blockAppend) check(data []byte, last bool) (runs [][]byte, used int, _ error) {
	scanner := block.NewScanner(bytes.NewReader(data), 0, math.MaxInt64, false)
	for {
		b, err := scanner.Next()
		if err == nil {
			_, err = scanner.Records(&b)
		}
		damage, damaged := errors.AsType[*block.DamageError](err)
		switch {
		case errors.Is(err, io.EOF):
			return runs, len(data), nil
		case damaged && !last && damage.Start > 0 && damage.End == int64(len(data)):
			return runs, int(damage.Start), nil
		case damaged:
			return nil, 0, a.refuse(damage.Start, "there is no whole and sound block")
		case err != nil:
			return nil, 0, a.refuse(scanner.Offset(), err.Error())
		}
		if err := a.admit(&b); err != nil {
			return nil, 0, err
		}
		start, end := int(b.Offset), int(b.Offset)+b.Size()
		if n := len(runs) - 1; n >= 0 && start == used && len(runs[n])+b.Size() <= a.maxBytes {
			runs[n] = data[start-len(runs[n]) : end]
		} else {
			runs = append(runs, data[start:end])
		}
		used = end
	}
}

// admit refuses a sound block that has no place in this file.
func (a *blockAppend) admit(b *block.Block) error {
	if b.Has(block.InTopic) {
		return a.refuse(b.Offset, "there is a block of a topic's segment")
	}
	if b.Size() > a.maxBytes {
		return a.refuse(b.Offset, "there is a block of more than a quarter of a chunk")
	}
	if b.First > a.next[b.Producer] && !a.surveyed {
		a.surveyed = true
		if err := scanFile(a.file, 0, a.size, a.note); err != nil {
			return err
		}
	}
	if b.First > a.next[b.Producer] {
		return a.refuse(b.Offset, "there is a block whose producer's earlier records are missing")
	}
	a.note(b)
	return nil
}

func (a *blockAppend) note(b *block.Block) {
	if b != nil {
		a.next[b.Producer] = max(a.next[b.Producer], b.Next())
	}
}

func (a *blockAppend) refuse(offset int64, reason string) error {
	return illegalArgument.errorf("%s is a record file, which takes only whole blocks of records, and at byte %d of the data %s; to append lines, POST them to /records/v1%[1]s",
		a.path, a.checked+offset, reason)
}
