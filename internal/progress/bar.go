package progress

import (
	"io"

	"github.com/vbauerster/mpb/v8"
)

// A Bar is one line of a Display. Its methods do nothing if the display is
// closed or not on a terminal.
type Bar struct {
	bar *mpb.Bar // nil if nothing is drawn
}

// Set shows done out of total. Either may be less than before.
func (b *Bar) Set(done, total int64) {
	if b.bar != nil {
		b.bar.SetTotal(total, false)
		b.bar.SetCurrent(done)
	}
}

// Reader returns r, advancing the bar by the bytes read.
func (b *Bar) Reader(r io.Reader) io.Reader {
	if b.bar == nil {
		return r
	}
	return io.TeeReader(r, counter{b.bar})
}

// Writer returns w, advancing the bar by the bytes written.
func (b *Bar) Writer(w io.Writer) io.Writer {
	if b.bar == nil {
		return w
	}
	return io.MultiWriter(w, counter{b.bar})
}

type counter struct{ bar *mpb.Bar }

func (c counter) Write(p []byte) (int, error) {
	c.bar.IncrBy(len(p))
	return len(p), nil
}
