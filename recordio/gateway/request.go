package gateway

import (
	"encoding/json"
	"io"
	"net/http"
	"strconv"
	"time"

	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/observe"
)

const (
	// sendTimeout is how long a client has to take an answer.
	sendTimeout = time.Minute
	// lingerTimeout is how long the rest of a refused body is waited for.
	lingerTimeout = 2 * time.Second
)

// A request is one from a caller who is known, by the time that a route has it.
type request struct {
	params
	path   string
	caller auth.Identity

	http     *http.Request
	response http.ResponseWriter
	call     observe.Call

	unread    bool // some of the body has not been read
	inDoubt   bool // it has failed, and yet its records may be stored
	answering bool // the status has been sent
}

// object is a JSON object.
type object = map[string]any

// allow moves both deadlines, since either one ends the request when it passes. The zero time lifts them.
func (r *request) allow(deadline time.Time) {
	controller := http.NewResponseController(r.response)
	_ = controller.SetReadDeadline(deadline) // these fail on a closed connection, and so does what follows
	_ = controller.SetWriteDeadline(deadline)
}

// send states the length, so that an answer that is cut off cannot pass for a whole one.
func (r *request) send(status int, contentType string, body []byte) error {
	r.answering = true
	r.allow(time.Now().Add(sendTimeout))
	r.response.Header().Set("Content-Type", contentType)
	r.response.Header().Set("Content-Length", strconv.Itoa(len(body)))
	r.response.WriteHeader(status)
	n, err := r.response.Write(body)
	r.call.Sent(n)
	return err
}

func (r *request) sendJSON(status int, body object) error {
	text, err := json.Marshal(body)
	if err != nil {
		return err
	}
	return r.send(status, "application/json", append(text, '\n'))
}

func (r *request) fail(answer *answerError) {
	header, body := r.response.Header(), answer.body()
	if r.http.Method == http.MethodPost {
		body["maybe_stored"] = r.inDoubt
	}
	if answer.status == http.StatusUnauthorized {
		header.Set("WWW-Authenticate", "Bearer")
	}
	busy := answer.status == http.StatusTooManyRequests || answer.status == http.StatusServiceUnavailable
	if busy {
		header.Set("Retry-After", "1")
	}
	if busy || r.unread {
		header.Set("Connection", "close") // connections are limited too
	}
	_ = r.sendJSON(answer.status, body) // there is nobody else to tell
	if r.unread {
		r.linger()
	}
}

// linger discards what the client still sends. Many clients read nothing until they
// have sent everything, and would get a broken connection in place of the answer.
func (r *request) linger() {
	_ = http.NewResponseController(r.response).Flush()
	r.allow(time.Now().Add(lingerTimeout))
	_, _ = io.Copy(io.Discard, r.http.Body)
}
