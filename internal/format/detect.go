// Package format decides what an input file is, and reads its lines and rows. The
// packages below it each hold one format. None of them knows of jobs or of the cluster.
package format

import (
	"bytes"
	"errors"
	"io"
	"slices"

	"golang.org/x/text/encoding"

	"github.com/gfskit/gfskit/internal/block"
	"github.com/gfskit/gfskit/internal/format/compress"
	"github.com/gfskit/gfskit/internal/format/table"
	"github.com/gfskit/gfskit/internal/format/text"
)

const (
	// headSize is how much of a file decides its compression, kind and encoding.
	headSize = 4 << 10
	// keptStart is how much of a compressed file is kept unpacked. Its first lines are read several times, and bzip2 is slow to give them.
	keptStart = 64 << 10
	// maxZeros is the largest chunk, and so the most padding that a record file can start with.
	maxZeros = 256 << 20
)

// Hints are what is known of a file apart from its bytes.
type Hints struct {
	Name string
	// Encoding is the one that the user gave, or nil.
	Encoding encoding.Encoding
	// Found says that the user named a directory or a pattern, and not this file.
	Found bool
	// Warn is told of guesses, as the file is read. It may be nil.
	Warn func(message string)
	// Records passes on all records of a record file, whose blocks another layer reads.
	// Without it, such a file has no lines.
	Records func(yield text.LineFunc) error
	// Layout, if set, takes the place of a look at the first lines, for rows that were taken out of their table.
	Layout func(table.Hints) (*table.Layout, error)
}

// An Input is a file, and what it has turned out to be. That depends only on the
// file's start and the hints, so all who share a file see it alike.
type Input struct {
	Compression compress.Codec
	Kind        Kind
	// Head is the first 4 KiB beneath the compression, and Lead the first after any zeros there.
	Head, Lead []byte

	file     File
	start    []byte // of a compressed file; may be nil
	hints    Hints
	encoding encoding.Encoding // nil for what is presumably UTF-8
	doubt    string            // about the encoding that the user gave
}

// Detect decides a file's compression, kind and encoding, in that order.
// For a file that is to be read as a table, [Input.Table] goes on to its dialect and header.
func Detect(file File, hints Hints) (*Input, error) {
	stored, err := withHead(file)
	if err != nil {
		return nil, err
	}
	if hints.Warn == nil {
		hints.Warn = func(string) {}
	}
	in := &Input{file: stored, hints: hints}
	if codec := compress.Sniff(stored.head, hints.Name); codec.Readable() && !block.Detect(stored.head) {
		in.Compression = codec
	}
	if err := in.readHead(); err != nil {
		return nil, err
	}
	in.Kind = signedKind(in.Head)
	switch {
	case block.Detect(in.Head) || block.Detect(in.Lead):
		in.Kind, in.encoding = Records, hints.Encoding
	case in.Kind == "":
		in.detectText()
	}
	return in, nil
}

// Known is [Detect] for a file whose kind is known, which is not compressed, and whose encoding is that of the hints.
func Known(file File, kind Kind, hints Hints) (*Input, error) {
	in := &Input{Kind: kind, file: file, hints: hints, encoding: hints.Encoding}
	return in, in.readHead()
}

func (in *Input) readHead() error {
	r, err := in.open(0)
	if err != nil {
		return err
	}
	defer r.Close()
	in.Head, err = io.ReadAll(io.LimitReader(r, headSize))
	in.Lead = bytes.TrimLeft(in.Head, "\x00")
	if err == nil && in.Compression != "" && len(in.Lead) == headSize {
		more, _ := io.ReadAll(io.LimitReader(r, keptStart-headSize)) // whoever reads that far meets the error again
		in.start = slices.Concat(in.Head, more)
	}
	for read := headSize; err == nil && len(in.Head) == headSize && len(in.Lead) < headSize/2 && read < maxZeros+headSize; read += headSize {
		more := make([]byte, headSize)
		n, cause := io.ReadFull(r, more)
		in.Lead = bytes.TrimLeft(append(bytes.Clone(in.Lead), more[:n]...), "\x00")
		if errors.Is(cause, io.EOF) || errors.Is(cause, io.ErrUnexpectedEOF) {
			break
		}
		err = cause
	}
	return err
}

func (in *Input) detectText() {
	// Text in UTF-32 starts with up to three zeros. More are a hole, and what follows is read line by line.
	hole := bytes.HasPrefix(in.Head, make([]byte, 4))
	var isText bool
	if hole && in.hints.Encoding == nil {
		_, isText = text.Sniff(in.Lead, nil)
		isText = isText && len(in.Lead) > 0
	} else {
		in.encoding, isText = text.Sniff(in.Head, in.hints.Encoding)
	}
	in.Kind = Binary
	if isText {
		in.Kind = Text
	}
	switch {
	case !text.Garbles(in.encoding, in.Head):
	case in.hints.Found:
		in.encoding, in.doubt = nil, "it was read as the UTF-8 that it starts with; to apply --encoding regardless, name the file itself"
	default:
		in.doubt = "it looks like UTF-8, which --encoding garbles; name its directory, where such files are left as they are"
	}
}

var errEnough = errors.New("no more lines are wanted")

// Table decides the dialect and finds the header of a file that is read as a table.
func (in *Input) Table(hints table.Hints) (*table.Layout, error) {
	if in.hints.Layout != nil {
		return in.hints.Layout(hints)
	}
	var top table.Top
	start := text.Span{End: 1, More: func() bool { return true }} // so that little is fetched ahead
	err := in.Lines(start, text.Options{}, func(line string, offset int64) error {
		if !top.Add(line, offset) {
			return errEnough
		}
		return nil
	})
	if err != nil && !errors.Is(err, errEnough) {
		return nil, err
	}
	hints.Likely = TableSeparator(in.hints.Name)
	return table.Sniff(top, hints)
}
