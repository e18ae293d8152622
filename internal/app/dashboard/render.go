package dashboard

import (
	"bytes"
	"cmp"
	"context"
	"embed"
	"errors"
	"fmt"
	"html/template"
	"net/http"
	"reflect"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/jobclient"
	"github.com/gfskit/gfskit/internal/printable"
)

//go:embed pages
var pages embed.FS

// Package template keeps a string from becoming markup. Whatever came from
// outside must also pass through text or lines, which keep it from hiding or reordering.
var functions = template.FuncMap{
	"text": printable.Line, "lines": printable.Text,
	"bytes": approx, "count": count, "plural": plural, "percent": percent, "when": when, "took": took, "roughly": roughly,
	"word": jobclient.Word, "jobState": jobState, "filesURL": filesURL, "stageName": jobclient.StageName, "reason": reasonText,
}

// view is what every template gets.
type view struct {
	Section, User string
	Data          any
}

func (d *Dashboard) render(w http.ResponseWriter, code int, name string, v view) {
	var page bytes.Buffer
	if err := d.templates.ExecuteTemplate(&page, name+".html", v); err != nil {
		d.logger.Error("cannot draw a page of the dashboard", "page", name, "error", err)
		http.Error(w, "the page cannot be drawn; the master's log says why", http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(code)
	_, _ = page.WriteTo(w) // the visitor has left
}

var statusCodes = map[fault.Kind]int{
	fault.NotExist: http.StatusNotFound, fault.NotDir: http.StatusNotFound, fault.Invalid: http.StatusBadRequest,
	fault.TooLarge: http.StatusBadRequest, fault.Permission: http.StatusForbidden, fault.Unavailable: http.StatusServiceUnavailable,
}

func (d *Dashboard) fail(w http.ResponseWriter, v view, err error) {
	code := cmp.Or(statusCodes[fault.KindOf(err)], http.StatusInternalServerError)
	if errors.Is(err, context.DeadlineExceeded) {
		code = http.StatusServiceUnavailable
	}
	v.Data = struct{ Title, Message string }{http.StatusText(code), err.Error()}
	d.render(w, code, "error", v)
}

// integer takes any of the protocol's widths.
func integer(n any) int64 { return reflect.ValueOf(n).Convert(reflect.TypeFor[int64]()).Int() }

func approx(bytes int64) string { return bytesize.Size(bytes).Approx() }

func count(n any) string { return humanize.Comma(integer(n)) }

func plural(n any, noun string) string {
	if integer(n) != 1 {
		noun += "s"
	}
	return count(n) + " " + noun
}

// percent is a share as an SVG length.
func percent(part, whole any) string {
	return fmt.Sprintf("%.2f%%", min(max(100*float64(integer(part))/float64(max(integer(whole), 1)), 0), 100))
}

func when(unixNanos int64) string {
	return time.Unix(0, unixNanos).UTC().Format(time.DateTime)
}

// took is the time from start to end, or to now if there is no end yet.
func took(start, end int64) string {
	return roughly(time.Duration(cmp.Or(end, time.Now().UnixNano()) - start))
}

func roughly(d time.Duration) string {
	switch {
	case d < time.Second:
		return d.Round(time.Millisecond).String()
	case d < time.Minute:
		return d.Round(100 * time.Millisecond).String()
	}
	return d.Round(time.Second).String()
}
