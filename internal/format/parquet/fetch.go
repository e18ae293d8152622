package parquet

import (
	"io"

	"golang.org/x/sync/errgroup"
)

const (
	// A row group's chosen columns share up to windowBytes by their sizes, but each gets leastWindow.
	windowBytes, leastWindow = 8 << 20, 16 << 10
	parallelFetches          = 4
)

// A window reads a chunk ahead of its pages, and no byte outside it.
type window struct {
	whole    *io.SectionReader
	at, end  int64 // what is not yet in buffered
	ahead    int64
	buffered []byte
}

// fill buffers n bytes, or as many as are left.
func (w *window) fill(n int) {
	have := len(w.buffered)
	if have >= n || w.at == w.end {
		return
	}
	more := min(int64(n-have)+w.ahead, w.end-w.at)
	w.buffered = append(make([]byte, 0, int64(have)+more), w.buffered...)[:int64(have)+more]
	readAt(w.whole, w.buffered[have:], w.at)
	w.at += more
}

// A fetch fills the first window of each column of a row group, in the background.
// That is all of a group of a usual size.
type fetch struct {
	pagers []pager
	done   chan struct{}
	err    error
}

func (r *reader) startFetch(group int) *fetch {
	var total float64
	for _, c := range r.columns {
		total += float64(r.footer.chunk(group, c.index).size)
	}
	part := float64(r.limit(windowBytes, 32)) / max(total, 1)
	f := &fetch{done: make(chan struct{})}
	for _, c := range r.columns {
		chunk := r.footer.chunk(group, c.index)
		ahead := max(leastWindow, int64(float64(chunk.size)*part))
		f.pagers = append(f.pagers, pager{window{whole: r.whole, at: chunk.start, end: r.footer.reach(chunk), ahead: ahead}})
	}
	go f.run()
	return f
}

// run makes one call for columns that adjoin in the file.
func (f *fetch) run() {
	defer close(f.done)
	var calls errgroup.Group
	calls.SetLimit(parallelFetches)
	for rest := f.pagers; len(rest) > 0; {
		n := 1
		for n < len(rest) && rest[n-1].firstEnd() == rest[n].at {
			n++
		}
		adjoining := rest[:n]
		calls.Go(func() error { return fillTogether(adjoining) })
		rest = rest[n:]
	}
	f.err = calls.Wait()
}

func (w *window) firstEnd() int64 { return min(w.at+w.ahead, w.end) }

func fillTogether(pagers []pager) (err error) {
	defer catch(&err)
	start, end := pagers[0].at, pagers[len(pagers)-1].firstEnd()
	data := readAt(pagers[0].whole, make([]byte, end-start), start)
	for i := range pagers {
		w := &pagers[i].window
		w.buffered, w.at = data[w.at-start:w.firstEnd()-start], w.firstEnd()
	}
	return nil
}

func (f *fetch) wait() ([]pager, error) {
	<-f.done
	return f.pagers, f.err
}
