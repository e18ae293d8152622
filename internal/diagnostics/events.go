package diagnostics

import (
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"sync"
)

const (
	keptEvents   = 1000
	maxTextBytes = 1024
)

// events keeps the latest lines of the log from the level of information up,
// whatever the log's own level.
type events struct {
	mu    sync.Mutex
	lines [keptEvents][]byte // a ring; a line never changes
	next  int
}

func (e *events) handler() slog.Handler {
	return slog.NewJSONHandler(e, &slog.HandlerOptions{ReplaceAttr: func(_ []string, attr slog.Attr) slog.Attr {
		if kind := attr.Value.Kind(); kind == slog.KindString || kind == slog.KindAny {
			attr.Value = slog.StringValue(shorten(attr.Value.String()))
		}
		return attr
	}})
}

// shorten lets go of a long string, and not only of its end.
func shorten(text string) string {
	if len(text) <= maxTextBytes {
		return text
	}
	return strings.ToValidUTF8(text[:maxTextBytes], "") + "..."
}

// Write takes one record, as slog's handlers promise.
func (e *events) Write(line []byte) (int, error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.lines[e.next], e.next = slices.Clone(line), (e.next+1)%keptEvents
	return len(line), nil
}

func (e *events) serve(w http.ResponseWriter) {
	e.mu.Lock()
	lines := slices.Concat(e.lines[e.next:], e.lines[:e.next])
	e.mu.Unlock()
	w.Header().Set("Content-Type", "text/plain; charset=utf-8") // which a browser shows
	for _, line := range lines {
		if _, err := w.Write(line); err != nil {
			return
		}
	}
}
