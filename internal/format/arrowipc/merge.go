package arrowipc

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"slices"
)

const (
	footerMetadata = 4
	endMarker      = marker + "\x00\x00\x00\x00"
)

// ErrNoBatch is for a file that has nothing to merge.
var ErrNoBatch = errors.New("the Arrow file has no batch")

// An outline is what a Merger needs of a file or a stream.
type outline struct {
	head   int64  // the bytes before the first batch or dictionary
	footer []byte // nil for a stream
	// body is the stretches of the messages, which in a file are one for each batch.
	body []stretch
	rows int64
}

type stretch struct{ start, metadata, body int64 }

func outlineOf(whole *io.SectionReader) (o outline, err error) {
	start, err := fileSource(whole, 0, whole.Size()).take(min(int64(len(magic)), whole.Size()))
	if err == nil && IsFile(start) {
		o, err = outlineFile(whole)
	} else if err == nil {
		o, err = outlineStream(whole)
	}
	if err != nil && !errors.Is(err, ErrNoBatch) {
		return o, permanent(err)
	}
	return o, err
}

func outlineFile(whole *io.SectionReader) (outline, error) {
	f, err := readFooter(whole)
	switch {
	case err != nil:
		return outline{}, err
	case len(f.dictionaries) > 0:
		return outline{}, errors.New("the Arrow file has dictionaries, and a file can have only one for each field")
	case len(rootOf(f.schema.data).vector(footerMetadata, 4)) > 0:
		return outline{}, errors.New("the Arrow file has metadata in its footer")
	case len(f.batches) == 0:
		return outline{}, ErrNoBatch
	}
	o := outline{head: f.batches[0].start, footer: f.schema.data}
	for _, e := range f.batches {
		m, err := f.message(e, kindBatch)
		if err != nil {
			return o, err
		}
		o.body, o.rows = append(o.body, stretch{e.start, m.bodyAt - e.start, e.end - m.bodyAt}), o.rows+m.rows()
	}
	return o, nil
}

// outlineStream takes dictionaries too, since in a stream the next file's replace them.
func outlineStream(whole *io.SectionReader) (outline, error) {
	from := fileSource(whole, 0, whole.Size())
	m, err := from.next()
	if err == nil && m.kind != kindSchema {
		err = errors.New("the Arrow stream does not start with a schema")
	}
	o := outline{head: from.at}
	for err == nil {
		end := from.at
		m, err = from.next()
		switch {
		case err != nil:
		case m.kind == kindEnd && from.done():
			o.body = []stretch{{start: o.head, body: end - o.head}}
			return o, nil
		case m.kind == kindBatch:
			o.rows += m.rows()
		case m.kind != kindDictionary:
			err = errors.New("the Arrow stream is followed by another, or has something that is no batch")
		}
	}
	return o, err
}

// Signature returns bytes that are equal for files, or for streams, that have the very same schema.
// An error of the kind fault.Invalid says why a [Merger] cannot take this one.
func Signature(whole *io.SectionReader) ([]byte, error) {
	o, err := outlineOf(whole)
	if err != nil {
		return nil, err
	}
	return o.signature(whole)
}

func (o outline) signature(whole *io.SectionReader) ([]byte, error) {
	head, err := fileSource(whole, 0, o.head).take(o.head)
	if err != nil {
		return nil, permanent(err)
	}
	return head, nil
}

// A Merger makes one of files, or of streams, that have one [Signature]. It copies their messages as they are.
type Merger struct {
	to        teller
	signature []byte // nil until the first file
	footer    []byte // the first file's
	blocks    []byte
}

// NewMerger returns a Merger, which is of no use after an error.
func NewMerger(to io.Writer) *Merger { return &Merger{to: teller{w: to}} }

// Add copies the batches of a file, and counts their rows.
func (m *Merger) Add(whole *io.SectionReader) (rows int64, _ error) {
	o, err := outlineOf(whole)
	if err != nil {
		return 0, err
	}
	head, err := o.signature(whole)
	if err == nil && m.signature == nil {
		m.signature, m.footer = head, o.footer
		_, err = m.to.Write(head)
	}
	if err != nil {
		return 0, err
	}
	if !bytes.Equal(head, m.signature) {
		return 0, permanent(errors.New("its Arrow schema differs from that of the other files"))
	}
	for _, b := range o.body {
		for _, n := range []int64{m.to.at, b.metadata, b.body} {
			m.blocks = binary.LittleEndian.AppendUint64(m.blocks, uint64(n))
		}
		if _, err := io.Copy(&m.to, io.NewSectionReader(whole, b.start, b.metadata+b.body)); err != nil {
			return 0, err
		}
	}
	return o.rows, nil
}

// Close ends the file or the stream, if there was one.
func (m *Merger) Close() error {
	if m.signature == nil {
		return nil
	}
	end := []byte(endMarker)
	if m.footer != nil {
		footer := m.newFooter()
		end = slices.Concat(end, footer, binary.LittleEndian.AppendUint32(nil, uint32(len(footer))), []byte(magic))
	}
	_, err := m.to.Write(end)
	return err
}

// newFooter adds the list of all batches to the first file's footer, and points to that instead of its own.
func (m *Merger) newFooter() []byte {
	pointer := rootOf(m.footer).place(footerBatches)
	footer := slices.Clone(m.footer)
	for len(footer)%8 != 4 { // the blocks follow their number, and are aligned
		footer = append(footer, 0)
	}
	binary.LittleEndian.PutUint32(footer[pointer:], uint32(int64(len(footer))-pointer))
	return append(binary.LittleEndian.AppendUint32(footer, uint32(len(m.blocks)/blockBytes)), m.blocks...)
}
