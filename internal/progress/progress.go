// Package progress draws progress bars on a terminal, and nothing anywhere else.
package progress

import (
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"
	"golang.org/x/term"

	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/localio"
	"github.com/gfskit/gfskit/internal/printable"
)

// IsTerminal reports whether w is a terminal.
func IsTerminal(w io.Writer) bool {
	f := localio.File(w)
	return f != nil && term.IsTerminal(int(f.Fd()))
}

// A Display is a group of bars, which stay on the screen until Close erases
// them. It is safe for concurrent use.
type Display struct {
	out     io.Writer
	visible bool

	mu     sync.Mutex    // guards the fields below
	screen *mpb.Progress // nil exactly when there are no bars
	bars   []*mpb.Bar
}

// New returns a display that draws on out if that is a terminal.
func New(out io.Writer) *Display {
	return &Display{out: out, visible: IsTerminal(out) && os.Getenv("TERM") != "dumb"}
}

// Bytes adds a bar for a transfer of total bytes; 0 means unknown.
func (d *Display) Bytes(label string, total int64) *Bar {
	start := time.Now()
	return d.add(label, total, func(s decor.Statistics) string {
		return describeTransfer(s.Current, s.Total, time.Since(start))
	})
}

// Count adds a bar for total things, such as tasks; 0 means unknown.
func (d *Display) Count(label string, total int64) *Bar {
	return d.add(label, total, func(s decor.Statistics) string {
		return fmt.Sprintf("%d/%d", s.Current, s.Total)
	})
}

func (d *Display) add(label string, total int64, describe decor.DecorFunc) *Bar {
	if !d.visible {
		return &Bar{}
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.screen == nil {
		d.screen = mpb.New(mpb.WithOutput(localio.File(d.out)), mpb.WithWidth(40))
	}
	// mpb freezes a bar that reaches the total it was created with. Ours may go
	// backwards (a lost task runs again), so the total is set afterwards.
	bar := d.screen.AddBar(0,
		mpb.PrependDecorators(decor.Name(shorten(printable.Line(label)), decor.WCSyncWidthR)),
		mpb.AppendDecorators(decor.Any(describe)))
	bar.SetTotal(total, false)
	d.bars = append(d.bars, bar)
	return &Bar{bar: bar}
}

// Write prints whole lines above the bars, or straight to the output if there are none.
func (d *Display) Write(p []byte) (int, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.screen == nil {
		return d.out.Write(p)
	}
	return d.screen.Write(p)
}

// Close erases the bars. It may be called more than once.
func (d *Display) Close() {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.screen == nil {
		return
	}
	for _, bar := range d.bars {
		bar.Abort(true)
	}
	d.screen.Wait()
	d.screen, d.bars = nil, nil
}

func describeTransfer(done, total int64, elapsed time.Duration) string {
	size := func(n int64) string { return bytesize.Size(n).Approx() }
	rate := float64(done) / max(elapsed, time.Millisecond).Seconds()
	if done == 0 || done > total {
		return fmt.Sprintf("%s  %s/s", size(done), size(int64(rate)))
	}
	left := time.Duration(float64(total-done) / rate * float64(time.Second))
	return fmt.Sprintf("%s / %s  %s/s  %s left", size(done), size(total), size(int64(rate)), left.Round(time.Second))
}

// shorten keeps the end of a long label, which for a path is the telling part.
func shorten(label string) string {
	const maxRunes = 24
	runes := []rune(label)
	if len(runes) <= maxRunes {
		return label
	}
	return "…" + string(runes[len(runes)-maxRunes+1:])
}
