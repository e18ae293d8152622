package format

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/gfskit/gfskit/internal/format/compress"
	"github.com/gfskit/gfskit/internal/format/text"
)

const readBytes = 256 << 10

// CanDetectStream reports whether head is enough for [DetectStream]. No mark or signature holds
// an LF, so a short first line is never held up.
func CanDetectStream(head []byte) bool {
	return len(head) >= compress.SniffBytes || bytes.IndexByte(head, '\n') >= 0
}

// DetectStream is [Detect] for text whose lines become records as they arrive. It cannot wait
// for more than a signature, so it guesses nothing. It returns the form, and the length of any
// byte-order mark. It refuses compressed data, because what is appended by mistake cannot be
// taken out again. The error reads on from the input's name.
func DetectStream(head []byte) (form text.Form, markBytes int, err error) {
	if codec := compress.Sniff(head, ""); codec != "" {
		return 0, 0, fmt.Errorf("is compressed (%s); decompress it first", codec)
	}
	form, markBytes = text.Mark(head)
	return form, markBytes, nil
}

// Stream is an input that is read once, from its start to its end.
type Stream struct {
	Name     string // for errors
	Raw      bool
	MaxBytes int // of a line
}

// Each hands over each line as soon as it is whole, and a last one that lacks its LF.
// If ctx has ended, that last one is dropped: Ctrl-C also ends whatever feeds a pipe,
// perhaps in the middle of a line. A line is valid until use returns.
func (s Stream) Each(ctx context.Context, r io.Reader, use func(line []byte) error) error {
	in := buffer{source: r}
	encoding, err := s.sniff(&in)
	if err != nil {
		return err
	}
	for number := 1; ; number++ {
		line, n := encoding.Cut(in.unread)
		if n == 0 {
			in.awaitLine(encoding, s.MaxBytes)
			line, n = encoding.Cut(in.unread)
		}
		switch {
		case n > 0:
		case len(in.unread) > encoding.Longest(s.MaxBytes):
			return s.tooLong(number)
		case !errors.Is(in.err, io.EOF):
			return in.err
		case len(in.unread) == 0 || ctx.Err() != nil:
			return ctx.Err()
		default:
			line, n = encoding.Decode(in.unread), len(in.unread)
		}
		if len(line) > s.MaxBytes {
			return s.tooLong(number)
		}
		if err := use(line); err != nil {
			return err
		}
		in.unread = in.unread[n:]
	}
}

func (s Stream) sniff(in *buffer) (text.Form, error) {
	if s.Raw {
		return text.Raw, nil
	}
	for in.err == nil && !CanDetectStream(in.unread) {
		in.fill()
	}
	encoding, markBytes, err := DetectStream(in.unread)
	if err != nil {
		return 0, fmt.Errorf("%s %w", s.Name, err)
	}
	in.unread = in.unread[markBytes:]
	return encoding, nil
}

func (s Stream) tooLong(number int) error {
	return fmt.Errorf("line %d is over the limit of %d bytes for a record; only the lines before it are stored", number, s.MaxBytes)
}

type buffer struct {
	source        io.Reader
	space, unread []byte
	err           error // the source's, which is final
}

// awaitLine reads until there is a whole line, too long a part of one, or an error.
func (b *buffer) awaitLine(e text.Form, maxBytes int) {
	for b.err == nil && len(b.unread) <= e.Longest(maxBytes) {
		searched := len(b.unread) - len(b.unread)%e.Unit()
		b.fill()
		if _, n := e.Cut(b.unread[searched:]); n > 0 {
			return
		}
	}
}

func (b *buffer) fill() {
	if cap(b.unread)-len(b.unread) < readBytes {
		b.space = slices.Grow(append(b.space[:0], b.unread...), readBytes)
		b.unread = b.space
	}
	held := len(b.unread)
	var n int
	n, b.err = b.source.Read(b.unread[held : held+readBytes])
	b.unread = b.unread[:held+n]
}
