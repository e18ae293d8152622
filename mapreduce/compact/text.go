package compact

import (
	"bytes"
	"encoding/hex"
	"io"

	"github.com/gfskit/gfskit/internal/format/table"
	"github.com/gfskit/gfskit/internal/format/text"
)

// A textRecipe is the content of lines, JSON Lines and CSV.
type textRecipe struct {
	// Header is what each part starts with: any byte-order mark, and any header with its line end.
	Header binary
	// Dialect is zero unless the lines are rows.
	Dialect table.Dialect
	// LineEnd is for a last line that has none.
	LineEnd string
}

// A binary string passes through JSON whatever its bytes.
type binary string

func (b binary) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, []byte(b)), nil }

func (b *binary) UnmarshalText(encoded []byte) error {
	decoded, err := hex.AppendDecode(nil, encoded)
	*b = binary(decoded)
	return err
}

func (r textRecipe) header() []byte { return []byte(r.Header) }

// check refuses a part that ends within quotes, which would take in the rows of the next.
func (r textRecipe) check(part *partFile) error {
	if r.Dialect.Quotes == "" || r.Dialect.Quotes == table.NoQuotes {
		return nil
	}
	tracker := table.NewTracker(&r.Dialect, 0, true)
	if err := part.Lines(text.All, text.Options{}, tracker.Add); err != nil {
		return err
	}
	if open, _ := tracker.InQuotes(); open {
		return unfit("a quote in it is not closed, and would take in the rows of the next part")
	}
	return nil
}

func (r textRecipe) copy(to io.Writer, part *partFile) error {
	stream, err := part.Open()
	if err != nil {
		return err
	}
	defer stream.Close()
	// A part may be a header that lacks its line end.
	if _, err := io.Copy(io.Discard, io.LimitReader(stream, int64(len(r.Header)))); err != nil {
		return err
	}
	var end ending
	copied, err := io.Copy(io.MultiWriter(to, &end), stream)
	switch {
	case err != nil:
		return err
	case end.lastText == text.EndOfFile[0]:
		return unfit("it ends in Ctrl-Z, which anywhere else would be part of a line")
	case copied == 0 || end.last == '\n' || end.last == '\r' && r.LineEnd == "\r":
		return nil
	case end.last == '\r': // or a part that starts with an empty line would lose that
		_, err = io.WriteString(to, "\n")
	default:
		_, err = io.WriteString(to, r.LineEnd)
	}
	return err
}

// An ending keeps the last byte that is written to it, and the last that is no line end.
type ending struct{ last, lastText byte }

func (e *ending) Write(p []byte) (int, error) {
	if len(p) > 0 {
		e.last = p[len(p)-1]
	}
	if line := bytes.TrimRight(p, "\r\n"); len(line) > 0 {
		e.lastText = line[len(line)-1]
	}
	return len(p), nil
}
