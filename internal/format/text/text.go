// Package text reads lines, whatever their character encoding and their ends.
package text

import (
	"io"
	"math"
	"strings"

	"golang.org/x/text/encoding"
)

// Options say how bytes become lines.
type Options struct {
	// Raw lines end only at "\n", and are not decoded unless Encoding is set.
	Raw bool
	// KeepEnds leaves each line its end.
	KeepEnds bool
	// Borrowed lines are valid only until the function that gets them returns. That spares
	// a reader that copies what it keeps from turning all of its input into garbage.
	Borrowed bool
	// Encoding is nil for what is presumably UTF-8.
	Encoding encoding.Encoding
	// Warn is told when a line had to be guessed at.
	Warn func(message string)
	// Tap, if set, is shown each line just before it is passed on.
	Tap Tap
}

// A Tap gets a line as its file has it, and its end apart. A record has no end. Only
// lines in an encoding that is not [Splittable] are decoded by then, and records never.
type Tap func(line, end string)

// A LineFunc receives a line, and may keep it unless it is borrowed. The offset of a
// file that was decompressed or transcoded counts the resulting bytes.
type LineFunc func(line string, offset int64) error

// A Span is the lines whose first byte lies from Start up to End.
type Span struct {
	Start, End int64
	// More, if set, is asked for each line from End on whether that is wanted too.
	More func() bool
}

// All is every line.
var All = Span{End: math.MaxInt64}

// From returns where reading must begin. The byte before a span shows whether a line starts at its first.
func (s Span) From() int64 { return max(s.Start-1, 0) }

// Read passes the lines of a span to yield, given the file from span.From() on.
// A span can start within a file only if its encoding is [Splittable].
func Read(r io.Reader, span Span, opts Options, yield LineFunc) error {
	s := &scanner{r: Narrow(r, opts.Encoding), decoder: newDecoder(opts), offset: span.From()}
	if span.Start > 0 {
		if err := s.skipLine(span.End); err != nil {
			return err
		}
	}
	return s.scan(span, yield)
}

// ReadString is [Read] for a few lines, the last without its end. The empty string is one line.
func ReadString(lines string, opts Options, yield LineFunc) error {
	if !strings.HasSuffix(lines, "\n") {
		lines += "\n"
	}
	if !Splittable(opts.Encoding) {
		return Read(strings.NewReader(lines), All, opts, yield)
	}
	s := &scanner{decoder: newDecoder(opts), window: lines, hasCR: !opts.Raw, eof: true}
	return s.scan(All, yield)
}

// Records returns a LineFunc that takes whole records, and passes each to yield
// as one line. Line ends inside a record stay, so that it keeps its identity.
func Records(opts Options, yield LineFunc) LineFunc {
	d := newDecoder(opts)
	return func(record string, offset int64) (err error) {
		if opts.Tap != nil {
			opts.Tap(record, "")
		}
		if !Splittable(opts.Encoding) {
			record, err = opts.Encoding.NewDecoder().String(record)
			if err != nil {
				return err
			}
		}
		record, err = d.decode(record, offset)
		if err != nil {
			return err
		}
		if !opts.Raw {
			record = strings.TrimSuffix(strings.TrimSuffix(record, "\n"), "\r")
		}
		return yield(record, offset)
	}
}

// Narrow returns text in which a line end is one byte: r itself, or else r in UTF-8.
func Narrow(r io.Reader, enc encoding.Encoding) io.Reader {
	if Splittable(enc) {
		return r
	}
	return enc.NewDecoder().Reader(r)
}
