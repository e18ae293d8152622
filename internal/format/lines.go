package format

import (
	"bytes"
	"io"

	"github.com/gfskit/gfskit/internal/format/text"
)

// File returns the file as it is stored.
func (in *Input) File() File { return in.file }

// Open returns all of the file, beneath its compression.
func (in *Input) Open() (io.ReadCloser, error) { return in.open(in.file.Size()) }

// open is told how many stored bytes will probably be read.
func (in *Input) open(expected int64) (io.ReadCloser, error) {
	if in.start == nil {
		return in.unpack(expected)
	}
	rest := &lazyReader{open: func() (io.ReadCloser, error) {
		r, err := in.unpack(expected)
		if err == nil {
			_, err = io.CopyN(io.Discard, r, int64(len(in.start)))
		}
		return r, err
	}}
	return readCloser{io.MultiReader(bytes.NewReader(in.start), rest), rest}, nil
}

func (in *Input) unpack(expected int64) (io.ReadCloser, error) {
	stored := NewStretch(in.file, 0, expected)
	if in.Compression == "" {
		return stored, nil
	}
	plain, err := in.Compression.NewReader(stored)
	if err != nil {
		stored.Close()
		return nil, err
	}
	return readCloser{plain, stored}, nil
}

// OpenText is like Open, but transcodes the likes of UTF-16. Its offsets are those of [Input.Lines].
func (in *Input) OpenText() (io.ReadCloser, error) {
	if in.Kind != Text {
		return nil, &NotTextError{in.Kind}
	}
	r, err := in.Open()
	if err != nil {
		return nil, err
	}
	return readCloser{text.Narrow(r, in.encoding), r}, nil
}

// Shared reports whether the file's lines can be found from any offset.
// Otherwise they all belong to the span that starts at zero.
func (in *Input) Shared(raw bool) bool {
	return in.Kind != Records && in.Compression == "" && text.Splittable(in.Options(text.Options{Raw: raw}).Encoding)
}

// Options fills in the file's encoding, and where warnings go.
func (in *Input) Options(opts text.Options) text.Options {
	opts.Warn = in.hints.Warn
	if !opts.Raw || in.hints.Encoding != nil {
		opts.Encoding = in.encoding
	}
	return opts
}

// Lines passes the lines that belong to a span to yield. A record is one line.
func (in *Input) Lines(span text.Span, opts text.Options, yield text.LineFunc) error {
	opts = in.Options(opts)
	shared := in.Shared(opts.Raw)
	switch {
	case !in.Kind.HasLines(opts.Raw) || in.Kind == Records && in.hints.Records == nil:
		return &NotTextError{in.Kind}
	case !shared && span.Start > 0:
		return nil
	case in.Kind == Records:
		return in.hints.Records(text.Records(opts, yield))
	case in.doubt != "":
		opts.Warn(in.doubt)
	}
	if shared {
		r := NewStretch(in.file, span.From(), min(span.End, in.file.Size()))
		defer r.Close()
		return text.Read(r, span, opts, yield)
	}
	r, err := in.Open()
	if err != nil {
		return err
	}
	defer r.Close()
	return text.Read(r, text.All, opts, yield)
}
