package gateway

import (
	"bufio"
	"errors"
	"io"
	"net/http"
	"os"
	"strings"
	"time"

	"github.com/klauspost/compress/gzip"

	"github.com/gfskit/gfskit/internal/bytesize"
)

const (
	// firstBuffer is the most memory that is taken on the word of a Content-Length.
	firstBuffer = 256 * bytesize.KiB
	// leastBuffer is what a body of unknown length starts with.
	leastBuffer = 16 * bytesize.KiB
	gzipMagic   = "\x1f\x8b\x08"
)

// errOverLimit is for the caller to word, which knows the limit that users are told.
var errOverLimit = errors.New("the body is over the limit")

// readBody returns the whole body, decompressed, if that has at most limit bytes.
// It claims memory as bytes arrive, so neither a slow sender nor a gzip bomb gets much.
func (r *request) readBody(limit int, timeout time.Duration, memory *claim) ([]byte, error) {
	if strings.HasPrefix(strings.ToLower(r.http.Header.Get("Content-Type")), "multipart/") {
		return nil, badEncoding.errorf("the body is a form of several parts; send the lines themselves, as curl --data-binary does")
	}
	// gzip makes what it cannot compress a little longer.
	wireLimit := int64(limit + limit/64)
	if r.http.ContentLength > wireLimit {
		return nil, errOverLimit
	}
	_ = http.NewResponseController(r.response).SetReadDeadline(time.Now().Add(timeout))
	_ = http.NewResponseController(r.response).SetWriteDeadline(time.Time{}) // the answer sets its own
	wire := &wireReader{r: r, left: wireLimit}
	body, err := r.decompress(wire)
	var data []byte
	if err == nil {
		data, err = readAll(body, int(min(max(r.http.ContentLength+1, leastBuffer), firstBuffer)), limit, memory)
	}
	switch {
	case errors.Is(wire.err, os.ErrDeadlineExceeded):
		return nil, tooSlow.errorf("the body did not arrive within %v; send smaller ones", timeout)
	case wire.err != nil:
		return nil, badRequest.errorf("the body ended early: %v", wire.err)
	case err == nil, errors.Is(err, errOverLimit), errors.As(err, new(*answerError)):
		return data, err
	}
	return nil, badRequest.errorf("the body is not whole and sound gzip: %v", err)
}

// decompress knows gzip by its first bytes too, since few who send a .gz file name its encoding.
func (r *request) decompress(wire io.Reader) (io.Reader, error) {
	body := bufio.NewReader(wire)
	switch strings.ToLower(strings.Join(r.http.Header.Values("Content-Encoding"), ",")) {
	case "gzip", "x-gzip":
	case "", "identity":
		head, _ := body.Peek(len(gzipMagic)) // the wire repeats its error
		if string(head) != gzipMagic {
			return body, nil
		}
	default:
		return nil, badEncoding.errorf("the only Content-Encoding that the gateway takes is gzip")
	}
	return gzip.NewReader(body)
}

// readAll is [io.ReadAll] within a limit and a claim.
func readAll(in io.Reader, size, limit int, memory *claim) (data []byte, _ error) {
	for {
		if len(data) == cap(data) {
			size = min(max(size, 2*cap(data)), limit+1)
			if err := memory.grow(size - cap(data)); err != nil {
				return nil, err
			}
			data = append(make([]byte, 0, size), data...)
		}
		n, err := in.Read(data[len(data):cap(data)])
		data = data[:len(data)+n]
		switch {
		case len(data) > limit:
			return nil, errOverLimit
		case errors.Is(err, io.EOF):
			return data, nil
		case err != nil:
			return nil, err
		}
	}
}

// A wireReader is a body as it arrives. It keeps the connection's error, which is not gzip's.
type wireReader struct {
	r    *request
	left int64
	err  error
}

func (w *wireReader) Read(p []byte) (int, error) {
	if w.err != nil {
		return 0, w.err
	}
	n, err := w.r.http.Body.Read(p)
	w.r.call.Received(nil, n)
	w.left -= int64(n)
	switch {
	case w.left < 0:
		return n, errOverLimit
	case errors.Is(err, io.EOF):
		w.r.unread = false
	default:
		w.err = err
	}
	return n, err
}
